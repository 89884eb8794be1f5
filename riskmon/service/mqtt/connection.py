"""One connection to the broker, which reads and writes in bulk and acknowledges only when it is told to."""

import asyncio
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage

from riskmon.service.mqtt.internals import ClientInternals, topic_of

MOST_UNCONFIRMED = 64
MOST_READ_AT_ONCE, MOST_BYTES_AT_ONCE = 256, 2**20
LOST = "the connection was lost"


@dataclass(slots=True)
class Message:
    """A message as it came from the broker."""

    topic: str
    payload: bytes
    retained: bool
    duplicate: bool
    packet_id: int
    """0 at QoS 0."""
    received: float
    connection: "Connection"


class Connection:
    """A context manager around one aiomqtt client, from its CONNECT until its socket closes."""

    def __init__(
        self, client: aiomqtt.Client, take: Callable[[list[Message]], None], confirmed: Callable[[], None]
    ) -> None:
        """`confirmed` is called when the broker has acknowledged something that was published."""
        self.client, self._take, self._confirmed = client, take, confirmed
        self.session_kept = self.is_open = False
        self.unconfirmed: dict[int, int] = {}
        """For each publication under way, the caller's mark."""
        self.confirmed_mark = 0
        self._loop = asyncio.get_running_loop()
        self._arrived: list[Message] = []
        self._packets = self._bytes = 0
        self._reading = self._writing = False
        self._internals = ClientInternals(client)
        self._internals.on_connect(self._on_connect)
        self._paho = paho = self._internals.paho
        paho.manual_ack_set(True)
        paho.max_inflight_messages_set(0)
        paho.disable_logger()
        paho.on_message, paho.on_publish = self._on_message, self._on_publish

    async def __aenter__(self) -> "Connection":
        try:
            await self._connect()
            if (opened := self._paho.socket()) is None:
                raise aiomqtt.MqttError(LOST)
        except BaseException:
            self._drop()
            raise
        self._socket: Any = opened
        self.is_open = True
        self._fileno = opened.fileno()
        self._paho.on_socket_register_write = self._flush_soon
        self._paho.on_socket_unregister_write = lambda *_: self._stop_writing()
        self.set_reading(True)
        return self

    async def _connect(self) -> None:
        try:
            await self.client.__aenter__()
        except aiomqtt.MqttError as error:
            if str(error) != "Operation timed out":
                raise
            raise aiomqtt.MqttError("it gives no MQTT answer; a port for TLS needs mqtts://") from None

    async def __aexit__(self, *error: Any) -> None:
        """After an error the socket is just closed, so that the broker publishes the will."""
        try:
            if error[0] is None and self.is_open:
                self.set_reading(True)
                with suppress(aiomqtt.MqttError):
                    await self.client.__aexit__(None, None, None)
        finally:
            self._drop()

    def _drop(self) -> None:
        self.is_open = False
        self._internals.drop()

    @property
    def lost(self) -> asyncio.Future[None]:
        return self._internals.lost

    def _on_connect(self, session_kept: bool) -> None:
        self.session_kept = session_kept

    def _on_message(self, paho: Any, data: Any, message: MQTTMessage) -> None:
        self._packets += 1
        self._bytes += len(message.payload)
        topic, packet_id = topic_of(message), message.mid if message.qos else 0
        flags = bool(message.retain), bool(message.dup)
        self._arrived.append(
            Message(topic, bytes(message.payload), *flags, packet_id, time.monotonic(), self)
        )

    def _on_publish(self, paho: Any, data: Any, packet_id: int, *rest: Any) -> None:
        self._packets += 1
        self.confirmed_mark = max(self.confirmed_mark, self.unconfirmed.pop(packet_id, 0))

    def set_reading(self, reading: bool) -> None:
        """While it does not read, the broker and TCP hold what comes."""
        if self._is_up() and reading != self._reading:
            self._reading = reading
            if reading:
                self._loop.add_reader(self._fileno, self._read)
                self._loop.call_soon(self._read)  # TLS may hold bytes that the socket does not show.
            else:
                self._loop.remove_reader(self._fileno)

    def _is_up(self) -> bool:
        self.is_open = self.is_open and self._paho.socket() is not None
        return self.is_open

    def _read(self) -> None:
        waiting, start = len(self.unconfirmed), self._packets
        try:
            while self._reading and self._is_up():
                before = self._packets
                self._paho.loop_read()
                buffered = self._is_up() and hasattr(self._socket, "pending") and self._socket.pending()
                is_enough = self._packets >= start + MOST_READ_AT_ONCE or self._bytes >= MOST_BYTES_AT_ONCE
                if is_enough and buffered:
                    self._loop.call_soon(self._read)
                if is_enough or (self._packets == before and not buffered):
                    break
        except Exception as error:
            self._fail(error)
        self.hand_over()
        if len(self.unconfirmed) < waiting:
            self._confirmed()

    def hand_over(self) -> None:
        """Pass on what has come. Call it once after entering, for what came with the broker's answer."""
        if self._arrived:
            arrived, self._arrived, self._bytes = self._arrived, [], 0
            self._take(arrived)

    def _fail(self, error: Exception) -> None:
        if not self.lost.done():
            self.lost.set_exception(error)
        self._drop()

    @property
    def has_room(self) -> bool:
        return len(self.unconfirmed) < MOST_UNCONFIRMED and self._is_up()

    def publish(self, topic: str, payload: bytes, *, retain: bool, mark: int = 0, qos: int = 1) -> None:
        self.unconfirmed[self._paho.publish(topic, payload, qos, retain).mid] = mark

    def acknowledge(self, packet_id: int) -> None:
        self._paho.ack(packet_id, 1)

    def flush(self) -> None:
        """Write what is queued now, instead of at the loop's next turn."""
        try:
            if self._is_up() and self._paho.want_write():
                self._hold_back(True)
                self._paho.loop_write()
                self._hold_back(False)
        except Exception as error:
            self._fail(error)
        if not self._writing and self._is_up() and self._paho.want_write():
            self._writing = True
            self._loop.add_writer(self._fileno, self.flush)

    def _hold_back(self, hold: bool) -> None:
        """paho writes packet by packet, and each write would wake the broker."""
        if sys.platform == "linux" and self._is_up():
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, hold)

    def _flush_soon(self, *unused: Any) -> None:
        self._loop.call_soon(self.flush)

    def _stop_writing(self) -> None:
        if self._writing:
            self._writing = False
            self._loop.remove_writer(self._fileno)
