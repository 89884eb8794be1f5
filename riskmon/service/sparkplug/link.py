"""A self-renewing connection with a clean session, as Sparkplug demands of hosts and edge nodes."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection

import aiomqtt
import structlog

from riskmon.service.mqtt.client import make_client, tls_context
from riskmon.service.mqtt.connection import LOST, Connection, Message
from riskmon.service.mqtt.session import FILTERS_AT_ONCE, answer_on
from riskmon.service.settings import MqttSettings

TICK = 0.1
RETRY_GAPS = 0.2, 5.0
"""The first and the longest wait before connecting again, in seconds."""

log = structlog.get_logger()


def milliseconds_now() -> int:
    return round(time.time() * 1000)


class Link(ABC):
    """The life of such a connection. A subclass says what happens on it."""

    def __init__(self, settings: MqttSettings, client_id: str, is_able: Callable[[], bool]) -> None:
        """While `is_able` gives False, it stays away from the broker."""
        self._settings, self._client_id, self._is_able = settings, client_id, is_able
        self._tls = tls_context(settings)
        self._subscribed: set[str] = set()
        self._wake = asyncio.Event()
        self._is_closing = False
        self.failure: str | None = None
        """Why it could not use the broker, until it can again."""

    @property
    def is_subscribed(self) -> bool:
        return self._subscribed.issuperset(self._filters())

    @abstractmethod
    def _filters(self) -> Collection[str]:
        """What to subscribe to. With none, there is no need to connect."""

    @abstractmethod
    def _will(self) -> aiomqtt.Will | None:
        """Called before each connection. It is also published at a goodbye."""

    @abstractmethod
    def _take(self, message: Message) -> None: ...

    @abstractmethod
    def _work(self, connection: Connection) -> bool:
        """Called once subscribed: at every tick, and after each message. False ends the connection."""

    @abstractmethod
    def _dropped(self, cause: str) -> None: ...

    def close(self) -> None:
        self._is_closing = True
        self._wake.set()

    async def run(self, may_connect: Callable[[], Awaitable[None]]) -> None:
        """Until `close`. If it is cancelled instead, the broker publishes the will."""
        gap = RETRY_GAPS[0]
        while not self._is_closing:
            if not (self._filters() and self._is_able()):
                await self._rest(TICK)
                continue
            await may_connect()
            started = time.monotonic()
            try:
                await self._connect_once()
                cause = "riskmon has left it"
            except (aiomqtt.MqttError, OSError) as error:
                cause = str(error)
                if (failure := f"cannot use the broker at {self._settings.address}: {cause}") != self.failure:
                    log.warning(failure, client=self._client_id)
                self.failure = failure
            self._subscribed = set()
            if not self._is_closing:
                self._dropped(cause)
                gap = (
                    RETRY_GAPS[0]
                    if time.monotonic() > started + RETRY_GAPS[1]
                    else min(2 * gap, RETRY_GAPS[1])
                )
                await asyncio.sleep(gap)

    async def _connect_once(self) -> None:
        will = self._will()
        client = make_client(
            self._settings, self._tls, identifier=self._client_id, clean_session=True, will=will
        )
        async with Connection(client, self._arrived, self._wake.set) as connection:
            connection.hand_over()
            connection.lost.add_done_callback(lambda _: self._wake.set())
            while not self._is_closing and self._filters() and self._is_able():
                await self._subscribe(connection)
                if connection.lost.done():
                    raise aiomqtt.MqttError(LOST)
                self.failure = None
                if not self._work(connection):
                    break
                await self._rest(TICK)
            if will is not None:  # A broker drops the will of a client that says goodbye.
                assert isinstance(will.payload, bytes)
                connection.publish(will.topic, will.payload, retain=will.retain)
                deadline = time.monotonic() + 2
                while connection.unconfirmed:
                    if connection.lost.done() or time.monotonic() > deadline:
                        raise aiomqtt.MqttError("the broker did not confirm the goodbye")
                    await self._rest(0.01)

    async def _subscribe(self, connection: Connection) -> None:
        new = sorted(set(self._filters()) - self._subscribed)
        for start in range(0, len(new), FILTERS_AT_ONCE):
            some = new[start : start + FILTERS_AT_ONCE]
            codes = await answer_on(connection, connection.client.subscribe([(each, 1) for each in some]))
            if refused := [each for each, code in zip(some, codes, strict=True) if code not in (0, 1)]:
                raise aiomqtt.MqttError(f"the broker refuses a subscription to {', '.join(refused)}")
            self._subscribed.update(some)

    def _arrived(self, messages: list[Message]) -> None:
        for message in messages:
            if message.packet_id and message.connection.is_open:
                message.connection.acknowledge(message.packet_id)
            self._take(message)
        self._wake.set()

    async def _rest(self, seconds: float) -> None:
        timer = asyncio.get_running_loop().call_later(seconds, self._wake.set)
        try:
            await self._wake.wait()
        finally:
            timer.cancel()
            self._wake.clear()
