"""The six private names of aiomqtt and paho that the daemon needs. No other module may use one.

aiomqtt connects, subscribes and keeps the connection alive. But it would acknowledge a message on arrival,
it hides whether the session was kept, it cannot stop reading, and it spends a task on each message. So
messages go past it, to and from its paho client. A test tries each name against a real broker, which
shows at once when a release of either library has changed one.
"""

import asyncio
from collections.abc import Callable

import aiomqtt
from paho.mqtt.client import Client, MQTTMessage


class ClientInternals:
    """What an aiomqtt client does not offer in public."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client
        self.paho: Client = client._client

    @property
    def lost(self) -> asyncio.Future[None]:
        """Done when the connection has ended, with an exception unless we ended it."""
        return self._client._disconnected

    def on_connect(self, callback: Callable[[bool], None]) -> None:
        """`callback` is told whether the broker has kept the session, before aiomqtt hears of it."""
        connected: Callable[..., None] = self._client._on_connect

        def both(paho: Client, data: object, flags: object, *rest: object) -> None:
            callback(bool(getattr(flags, "session_present", False)))
            connected(paho, data, flags, *rest)

        self.paho.on_connect = both

    def drop(self) -> None:
        """Close the socket with no DISCONNECT, so that the broker publishes the will."""
        self.paho._sock_close()
        for future in (self._client._connected, self.lost):
            if future.done() and not future.cancelled():
                future.exception()  # Otherwise asyncio logs it as never retrieved.


def topic_of(message: MQTTMessage) -> str:
    """paho's own property raises on bytes that are not UTF-8, which some brokers pass on."""
    return message._topic.decode(errors="replace")
