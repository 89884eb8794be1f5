"""The group's MQTT session: connect, subscribe, publish what the retained cache holds; again if it drops."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import aiomqtt
import structlog

from riskmon.service.mqtt.client import make_client, tls_context
from riskmon.service.mqtt.connection import LOST, Connection, Message
from riskmon.service.mqtt.topics import qos_of, status_topic, topic_name
from riskmon.service.retained import Follower, RetainedCache
from riskmon.service.settings import MqttSettings

MOST_WAITING_BYTES = 16 * 2**20
MESSAGE_OVERHEAD = 1024
"""What each message is counted as, besides its payload: so 16,384 wait at most."""
LONGEST_WAIT, LONGEST_WAIT_FOR_RIVAL = 2.0, 30.0
RIVAL_DROPS, RIVAL_WINDOW = 3, 120.0

T = TypeVar("T")
log = structlog.get_logger()


class Listener(Protocol):
    """What a session reports to."""

    def take(self, messages: list[Message]) -> None: ...
    def confirmed(self, mark: int) -> None: ...
    def connected(self, session_kept: bool) -> None: ...
    def disconnected(self, cause: str, rival: bool) -> None: ...


class MqttSession:
    """The group's persistent session with the broker, over as many connections as it takes."""

    _listener: Listener

    def __init__(self, settings: MqttSettings, group: str, retained: RetainedCache) -> None:
        self._settings, self._retained = settings, retained
        self._tls = tls_context(settings)
        self._client_id = settings.client_id or f"{settings.prefix.replace('/', '-')}-{group}"
        self._status_topic = status_topic(settings.prefix, group)
        self.is_subscribed = False
        self.stale_topics: set[str] = set()
        """Retained topics still to be cleared."""
        self.stale_filters: set[str] = set()
        self.filters: set[str] = set()
        self._subscribed: set[str] = set()
        self._connection: Connection | None = None
        self._follower = Follower(self._pump)
        # Following from the start queues the topics that are withdrawn while the broker is away.
        retained.follow(self._follower)
        self._notices: deque[tuple[str, bytes]] = deque(maxlen=1000)
        self._clearing: list[str] = []
        self._healthy = True
        self._said_healthy: bool | None = None
        self._waiting = self._mark = self._confirmed_mark = 0
        self._last_heard = 0.0
        self._closing = False
        self._changed = asyncio.Event()

    def follow(self, filters: set[str]) -> None:
        self.stale_filters = (self.stale_filters | self.filters) - filters
        self.filters = filters
        self._changed.set()

    async def wait_subscribed(self, seconds: float) -> None:
        """Until the broker has every filter that is follpending, or is away."""
        deadline = time.monotonic() + seconds
        while self.is_subscribed and self._subscribed != self.filters and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    def set_healthy(self, healthy: bool) -> None:
        """A daemon that is connected, but takes nothing in, says that it is offline."""
        self._healthy = healthy
        self._pump()

    def notify(self, topic: str, payload: bytes) -> None:
        """Publish without retaining."""
        self._notices.append((topic, payload))

    def acknowledge(self, messages: Iterable[Message], mark: int) -> None:
        """The listener hears `confirmed(mark)` once the broker has answered something sent after these."""
        connection = self._connection
        for message in messages:
            self._waiting -= len(message.payload) + MESSAGE_OVERHEAD
            if connection is not None and message.connection is connection:
                self._mark = max(self._mark, mark)
                if message.packet_id:
                    connection.acknowledge(message.packet_id)
        if connection is not None and not self._is_backed_up:
            connection.set_reading(True)
        if self._notices:  # Otherwise the acknowledgements leave with the results, or at the next turn.
            self._pump()

    @property
    def _is_backed_up(self) -> bool:
        return self._waiting >= MOST_WAITING_BYTES / 2

    @property
    def is_flushed(self) -> bool:
        """Whether the broker has all that there is to say."""
        idle = not (self._follower.pending or self._clearing or self._notices)
        return (
            self.is_subscribed and idle and self._connection is not None and not self._connection.unconfirmed
        )

    def _take(self, messages: list[Message]) -> None:
        self._waiting += sum(len(message.payload) + MESSAGE_OVERHEAD for message in messages)
        self._last_heard = messages[-1].received
        if self._waiting > MOST_WAITING_BYTES:
            messages[-1].connection.set_reading(False)
        self._listener.take(messages)

    def _pump(self) -> None:
        if (connection := self._connection) is None:
            return
        if connection.confirmed_mark > self._confirmed_mark:
            self._confirmed_mark = connection.confirmed_mark
            self._listener.confirmed(self._confirmed_mark)
        pending, prefix = self._follower.pending, self._settings.prefix
        while (pending or self._clearing or self._notices) and connection.has_room:
            if self._clearing:
                connection.publish(self._clearing.pop(), b"", retain=True)
            elif pending:
                topic, payload = self._retained.next_for(self._follower)
                connection.publish(topic_name(prefix, topic), payload, retain=True, mark=self._mark)
            if self._notices:
                connection.publish(*self._notices.popleft(), retain=False)
        online = self._healthy and self.is_subscribed and not self._closing
        is_due = (self.is_subscribed or self._closing) and not (online and pending)
        if online != self._said_healthy and connection.is_open and is_due:
            self._said_healthy = online
            connection.publish(self._status_topic, b"online" if online else b"offline", retain=True)
        connection.flush()

    async def run(self, listener: Listener, may_connect: Callable[[], Awaitable[None]]) -> None:
        """Until `close`. `may_connect` returns once this daemon is sure to be its group's active one."""
        self._listener = listener
        wait, last_cause = 0.1, ""
        drops: list[float] = []
        while not self._closing:
            await may_connect()
            try:
                await self._connect_once()
                return
            except (aiomqtt.MqttError, OSError) as error:
                cause = str(error)
            finally:
                self._connection, self.is_subscribed = None, False
            if self._closing:
                return
            # A broker that restarts also refuses connections for a while. One that only drops us has a
            # reason, unless we had stopped reading.
            unexplained = cause == LOST and not self._is_backed_up
            drops = [*drops, time.monotonic()][-RIVAL_DROPS:] if unexplained else []
            rival = len(drops) == RIVAL_DROPS and drops[-1] - drops[0] < RIVAL_WINDOW
            if rival:
                wait = min(2 * wait + 1, LONGEST_WAIT_FOR_RIVAL)
                log.error(
                    "the broker keeps dropping the connection: most likely another daemon uses the"
                    " same client id;"
                    " give each its own --group, or give both one PostgreSQL --store",
                    client_id=self._client_id,
                    retry_in_s=round(wait, 1),
                )
            else:
                wait = 0.1 if drops else min(2 * wait, LONGEST_WAIT)
                if drops or cause != last_cause:
                    log.error("no connection to the broker", broker=str(self._settings.address), cause=cause)
            last_cause = cause
            self._listener.disconnected(cause, rival)
            await asyncio.sleep(wait)
            while self._is_backed_up and not self._closing:  # noqa: ASYNC110 - each connection would add to it
                await asyncio.sleep(0.1)

    async def _connect_once(self) -> None:
        will = aiomqtt.Will(self._status_topic, b"offline", qos=1, retain=True)
        client = make_client(
            self._settings, self._tls, identifier=self._client_id, clean_session=False, will=will
        )
        async with Connection(client, self._take, self._pump) as connection:
            self._connection, self._said_healthy, self._mark = connection, None, 0
            self._listener.connected(connection.session_kept)
            connection.lost.add_done_callback(lambda _: self._changed.set())
            self._clearing = sorted(self.stale_topics)
            self._retained.follow(self._follower)
            self._subscribed = set()
            while not connection.lost.done():
                self._changed.clear()
                if self._closing:
                    return await self._say_goodbye(connection)
                self._subscribed = await self._subscribe(connection, self._subscribed)
                self._pump()
                await self._changed.wait()
            raise aiomqtt.MqttError(LOST)

    async def _subscribe(self, connection: Connection, subscribed: set[str]) -> set[str]:
        """Messages are taken meanwhile: a broker with a backlog may answer only after it."""
        wanted, stale = self.filters, set(self.stale_filters)
        new = [(each, qos_of(self._settings.prefix, each)) for each in sorted(wanted - subscribed)]
        for some in (new[start : start + 200] for start in range(0, len(new), 200)):
            codes = await self._answer(connection, connection.client.subscribe(some, timeout=60))
            if refused := [each for (each, qos), code in zip(some, codes, strict=True) if code != qos]:
                raise aiomqtt.MqttError(
                    f"the broker refuses a subscription at QoS 1 to {', '.join(refused[:5])}"
                )
        for each in stale if connection.session_kept or subscribed else ():
            with suppress(aiomqtt.MqttError):  # some brokers do not answer for a filter that they do not know
                await self._answer(connection, connection.client.unsubscribe(each, timeout=1))
        self.stale_filters -= stale
        if not self.is_subscribed:
            self.is_subscribed = True
            log.info(
                "connected to the broker",
                broker=str(self._settings.address),
                session_kept=connection.session_kept,
            )
        return wanted

    @staticmethod
    async def _answer(connection: Connection, request: Awaitable[T]) -> T:
        task: asyncio.Future[Any] = asyncio.ensure_future(request)
        try:
            await asyncio.wait([task, connection.lost], return_when=asyncio.FIRST_COMPLETED)
            if not task.done() or (task.exception() and connection.lost.done()):
                raise aiomqtt.MqttError(LOST)
            result: T = task.result()
            return result
        finally:
            task.cancel()

    @property
    def is_quiet(self) -> bool:
        return not self._waiting and time.monotonic() > self._last_heard + 0.1

    def close(self) -> None:
        self._closing = True
        self._changed.set()

    async def _say_goodbye(self, connection: Connection) -> None:
        self._said_healthy, deadline = True, time.monotonic() + 2
        self._pump()
        while connection.is_open and not (self.is_flushed and self.is_quiet) and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        if connection.unconfirmed:
            raise aiomqtt.MqttError("the broker did not confirm the goodbye")
