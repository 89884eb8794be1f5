"""The group's MQTT session: connect, subscribe, publish what the retained cache holds; again if it drops."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar

import aiomqtt
import structlog

from riskmon.monitor.signals.bindings import wildcards
from riskmon.service.mqtt.client import make_client, tls_context
from riskmon.service.mqtt.connection import LOST, Connection, Message
from riskmon.service.mqtt.inflow import Inflow
from riskmon.service.mqtt.losses import Sign
from riskmon.service.mqtt.reconnection import Reconnection
from riskmon.service.mqtt.shortening import shortened
from riskmon.service.mqtt.topics import marker_topic, qos_of, status_topic, topic_name
from riskmon.service.retained import Follower, RetainedCache
from riskmon.service.settings import MqttSettings

FILTERS_AT_ONCE = 8
"""The most that the cloud brokers take in one SUBSCRIBE."""
PACKET_HEADER = 16
LONGEST_HOLD = 1.0
"""How long acknowledgements are held back for a marker to go ahead of them, in seconds."""
MOST_FAILED_OPENINGS = 3

T = TypeVar("T")
log = structlog.get_logger()


async def answer_on(connection: Connection, request: Awaitable[T]) -> T:
    """The broker's answer to a request, unless the connection is lost first."""
    task: asyncio.Future[Any] = asyncio.ensure_future(request)
    try:
        await asyncio.wait([task, connection.lost], return_when=asyncio.FIRST_COMPLETED)
        if not task.done() or (task.exception() and connection.lost.done()):
            raise aiomqtt.MqttError(LOST)
        result: T = task.result()
        return result
    finally:
        task.cancel()


class Listener(Protocol):
    """What a session reports to."""

    def take(self, messages: list[Message]) -> None: ...
    def confirmed(self, mark: int) -> None: ...
    def connected(self, session_kept: bool) -> None: ...
    def disconnected(self, cause: str) -> None: ...
    def missed(self, why: str) -> None: ...
    def packet_ids_are_reused(self) -> None: ...

    def found_summary(self, message: Message) -> None:
        """A summary that the broker had retained before this session published anything."""


class MqttSession:
    """The group's persistent session with the broker, over as many connections as it takes."""

    _listener: Listener

    def __init__(self, settings: MqttSettings, group: str, retained: RetainedCache) -> None:
        self._settings, self._retained = settings, retained
        self._tls = tls_context(settings)
        self._client_id = settings.client_id or f"{settings.prefix.replace('/', '-')}-{group}"
        self._status_topic = status_topic(settings.prefix, group)
        self._summaries = f"{settings.prefix}/+/summary"
        self.is_subscribed = False
        self.filters: set[str] = set()
        self.stale_filters: set[str] = set()
        self.stale_topics: set[str] = set()
        """Retained topics still to be cleared."""
        self._subscribed: set[str] = set()
        self._connection: Connection | None = None
        """Set once a connection is ready to publish."""
        self._inflow = Inflow(marker_topic(settings.prefix, group), self._copies, self._on_sign)
        self._reconnection = Reconnection(self._client_id, str(settings.address))
        self._follower = Follower(self._pump)
        # Following from the start queues the topics that are withdrawn while the broker is away.
        retained.follow(self._follower)
        self._notices: deque[tuple[str, bytes]] = deque(maxlen=1000)
        self._clearing: list[str] = []
        self._healthy = True
        self._said_healthy: bool | None = None
        self._confirmed_mark = self._failed_openings = 0
        self._has_opened = self._closing = False
        self._changed = asyncio.Event()

    def follow(self, filters: set[str]) -> None:
        self.stale_filters = (self.stale_filters | self.filters) - filters
        self.filters = filters
        self._changed.set()

    async def wait_subscribed(self, seconds: float) -> None:
        """Until the broker has every filter that is followed, or is away."""
        deadline = time.monotonic() + seconds
        while self.is_subscribed and self._subscribed != self.filters and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    def set_healthy(self, healthy: bool) -> None:
        """Call several times a second. A daemon that takes nothing in says that it is offline."""
        self._healthy = healthy
        if self.is_subscribed and not self._closing:
            self._inflow.pass_time()
        self._pump()

    def notify(self, topic: str, payload: bytes) -> None:
        """Publish without retaining."""
        self._notices.append((topic, payload))

    def acknowledge(self, messages: Iterable[Message], mark: int) -> None:
        """The listener hears `confirmed(mark)` once the broker has answered something sent after these."""
        self._inflow.acknowledge(messages, mark)
        if self._notices:  # Otherwise the acknowledgements leave with the results, or at the next turn.
            self._pump()

    @property
    def is_flushed(self) -> bool:
        """Whether the broker has all that there is to say."""
        idle = not (self._follower.pending or self._clearing or self._notices)
        return (
            self.is_subscribed and idle and self._connection is not None and not self._connection.unconfirmed
        )

    @property
    def is_quiet(self) -> bool:
        """Whether all that came is dealt with, and no more seems to be coming."""
        return self._inflow.is_quiet

    def close(self) -> None:
        self._closing = True
        self._changed.set()

    def _take(self, messages: list[Message]) -> None:
        if not self._has_opened:
            for message in filter(self._is_old_summary, messages):
                self._listener.found_summary(message)
            messages = [message for message in messages if not self._is_old_summary(message)]
        if taken := self._inflow.take(messages):
            self._listener.take(taken)

    def _is_old_summary(self, message: Message) -> bool:
        is_ours = message.retained and not message.packet_id
        return is_ours and wildcards(self._summaries, message.topic) is not None

    def _copies(self, topic: str) -> int:
        return sum(wildcards(each, topic) is not None for each in self.filters | self.stale_filters)

    def _on_sign(self, sign: Sign) -> None:
        if sign == "reused":
            self._listener.packet_ids_are_reused()
        elif sign == "rewound":
            self._listener.missed("the broker has gone back to an earlier state, as it does after a crash")
        elif sign == "taken":
            self._reconnection.saw_rival()
            self._listener.missed("another client seems to use this daemon's client id, and has taken some")
        else:
            self._listener.missed("the broker has dropped messages, most likely because its queue was full")

    def _pump(self) -> None:
        if (connection := self._connection) is None:
            return
        if connection.confirmed_mark > self._confirmed_mark:
            self._confirmed_mark = connection.confirmed_mark
            self._listener.confirmed(self._confirmed_mark)
        pending = self._follower.pending
        while (pending or self._clearing or self._notices) and connection.has_room:
            if self._clearing:
                connection.publish(self._clearing.pop(), b"", retain=True)
            elif pending:
                topic, payload = self._retained.next_for(self._follower)
                self._publish(connection, topic_name(self._settings.prefix, topic), payload, retain=True)
            if self._notices:
                self._publish(connection, *self._notices.popleft(), retain=False)
        online = self._healthy and self.is_subscribed and not self._closing
        is_due = (self.is_subscribed or self._closing) and not (online and pending)
        if online != self._said_healthy and connection.is_open and is_due:
            self._said_healthy = online
            connection.publish(self._status_topic, b"online" if online else b"offline", retain=True)
        connection.flush()

    def _publish(self, connection: Connection, topic: str, payload: bytes, *, retain: bool) -> None:
        room = self._settings.max_packet_bytes - PACKET_HEADER - len(topic.encode())
        fitting = payload if len(payload) <= room else shortened(payload, room)
        connection.publish(topic, fitting, retain=retain, mark=self._inflow.mark)

    async def run(self, listener: Listener, may_connect: Callable[[], Awaitable[None]]) -> None:
        """Until `close`. `may_connect` returns once this daemon is sure to be its group's active one."""
        self._listener = listener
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
            # A broker may well drop a client that has stopped reading.
            wait = self._reconnection.after(cause, cause == LOST and not self._inflow.is_backed_up)
            listener.disconnected(cause)
            if self._reconnection.keeps_dropping and not self._inflow.packet_ids.count_up:
                listener.missed("the broker keeps dropping the connection, and does not show what was lost")
            await asyncio.sleep(wait)
            while self._inflow.is_backed_up and not self._closing:  # noqa: ASYNC110 - a connection adds to it
                await asyncio.sleep(0.1)

    async def _connect_once(self) -> None:
        will = aiomqtt.Will(self._status_topic, b"offline", qos=1, retain=True)
        client = make_client(
            self._settings, self._tls, identifier=self._client_id, clean_session=False, will=will
        )
        async with Connection(client, self._take, self._pump) as connection:
            self._inflow.attach(connection)
            self._listener.connected(connection.session_kept)
            connection.hand_over()
            connection.lost.add_done_callback(lambda _: self._changed.set())
            await self._open(connection)
            self._connection, self._said_healthy = connection, None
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

    async def _open(self, connection: Connection) -> None:
        """Look for losses before anything is acknowledged or overwritten.

        Some brokers answer a topic that they do not allow by hanging up. If that keeps happening, the
        daemon does without these checks.
        """
        with self._holding():
            if self._has_opened or self._failed_openings < MOST_FAILED_OPENINGS:
                self._failed_openings += 1
                await self._start_checks(connection)
                self._has_opened = True
            else:
                self._inflow.warn_of_no_markers()

    @contextmanager
    def _holding(self) -> Iterator[None]:
        """Hold acknowledgements back, but not for long: a broker with a backlog may wait for them."""
        self._inflow.hold()
        timer = asyncio.get_running_loop().call_later(LONGEST_HOLD, self._inflow.release)
        try:
            yield
        finally:
            timer.cancel()
            self._inflow.release()

    async def _start_checks(self, connection: Connection) -> None:
        client = connection.client
        if not self._has_opened:
            await answer_on(connection, client.subscribe(self._summaries, 0, timeout=60))
        [granted] = await answer_on(connection, client.subscribe(self._inflow.topic, 1, timeout=60))
        if granted == 1:
            self._inflow.start_markers()
        else:
            self._inflow.warn_of_no_markers()
        self._inflow.release()
        if not self._has_opened:
            await self._unsubscribe(connection, self._summaries)

    async def _subscribe(self, connection: Connection, subscribed: set[str]) -> set[str]:
        """Messages are taken meanwhile: a broker with a backlog may answer only after it."""
        wanted, stale = self.filters, set(self.stale_filters)
        new = [(each, qos_of(self._settings.prefix, each)) for each in sorted(wanted - subscribed)]
        for start in range(0, len(new), FILTERS_AT_ONCE):
            some = new[start : start + FILTERS_AT_ONCE]
            with self._holding():  # The retained messages of these filters are all queued at once.
                codes = await answer_on(connection, connection.client.subscribe(some, timeout=60))
                self._inflow.probe()
            if refused := [each for (each, qos), code in zip(some, codes, strict=True) if code != qos]:
                raise aiomqtt.MqttError(
                    f"the broker refuses a subscription at QoS 1 to {', '.join(refused[:5])}"
                )
        for each in stale if connection.session_kept or subscribed else ():
            await self._unsubscribe(connection, each)
        self.stale_filters -= stale
        if not self.is_subscribed:
            self.is_subscribed = True
            log.info(
                "connected to the broker",
                broker=str(self._settings.address),
                session_kept=connection.session_kept,
            )
        return wanted

    async def _unsubscribe(self, connection: Connection, topic_filter: str) -> None:
        with suppress(aiomqtt.MqttError):  # Some brokers do not answer for a filter that they do not know.
            await answer_on(connection, connection.client.unsubscribe(topic_filter, timeout=1))
        if connection.lost.done():
            raise aiomqtt.MqttError(LOST)

    async def _say_goodbye(self, connection: Connection) -> None:
        self._said_healthy, deadline = True, time.monotonic() + 2
        self._pump()
        while connection.is_open and not (self.is_flushed and self.is_quiet) and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        if connection.unconfirmed:
            raise aiomqtt.MqttError("the broker did not confirm the goodbye")
