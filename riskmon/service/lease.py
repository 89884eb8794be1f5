"""Staying the active daemon of a group."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.threads import off_loop

RENEW_EVERY = 1.0

T = TypeVar("T")


class Lease:
    """This daemon's right to write for its group, which lapses unless it is renewed.

    Renewals run on threads of their own, since a long computation must not cost the lease. Each method
    raises Deposed once another daemon has taken over.
    """

    def __init__(self, database: Database, on_store_error: Callable[[StoreUnavailable], None]) -> None:
        self._database, self._on_store_error = database, on_store_error

    async def keep(self) -> None:
        """Renew it for ever."""
        while True:
            await self._renew()
            await asyncio.sleep(RENEW_EVERY)

    async def make_sure(self) -> None:
        """Return once the store has confirmed it."""
        while not await self._renew():  # noqa: ASYNC110
            await asyncio.sleep(RENEW_EVERY / 2)

    async def keep_during(self, work: Awaitable[T]) -> T:
        """For work that writes to the store, and so is waited for even if the lease is lost.

        Raises StoreUnavailable too.
        """
        task = asyncio.ensure_future(work)
        try:
            while not (await asyncio.wait([task], timeout=RENEW_EVERY))[0]:
                await off_loop(self._database.confirm)
        finally:
            if not task.done():
                await asyncio.wait([task])
        return task.result()

    async def _renew(self) -> bool:
        try:
            await off_loop(self._database.confirm)
        except StoreUnavailable as error:
            self._on_store_error(error)
            return False
        return True
