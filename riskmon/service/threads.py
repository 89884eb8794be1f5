"""Blocking calls and long-lived tasks, as the event loop needs them."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


async def off_loop(function: Callable[..., T], *arguments: Any) -> T:
    """Like asyncio.to_thread, but a call that hangs does not keep the process from ending."""
    done: Future[T] = Future()

    def run() -> None:
        if done.set_running_or_notify_cancel():
            try:
                done.set_result(function(*arguments))
            except BaseException as error:
                done.set_exception(error)

    in_background(run)
    return await asyncio.wrap_future(done)


def in_background(function: Callable[[], None]) -> None:
    threading.Thread(target=function, daemon=True).start()


async def outlive(parts: list[asyncio.Task[None]], stop: asyncio.Event) -> None:
    """Waits for `stop`. A task group would go on without a part that has returned or been cancelled."""
    stopping = asyncio.ensure_future(stop.wait())
    try:
        await asyncio.wait([stopping, *parts], return_when=asyncio.FIRST_COMPLETED)
    finally:
        stopping.cancel()
    for part in parts:
        if part.done() and not stop.is_set() and (part.cancelled() or part.exception() is None):
            raise RuntimeError(f"{part.get_coro()} has ended")
