"""What comes in from the broker: holding it back when it is too much, acknowledging it, and checking it."""

import time
from collections import deque
from collections.abc import Callable, Iterable

import structlog

from riskmon.service.mqtt.connection import Connection, Message
from riskmon.service.mqtt.losses import TRUSTED_AFTER, Markers, PacketIds, Sign

MOST_WAITING_BYTES = 16 * 2**20
MESSAGE_OVERHEAD = 1024
"""What each message is counted as, besides its payload: so 16,384 wait at most."""
CROWD = 5
"""If so many messages await their acknowledgement, the broker may be queueing more behind them."""
WINDOW = 20
"""How many messages mosquitto sends ahead of their acknowledgements, unless it is set otherwise."""
LONGEST_RUN = 50
"""The most messages between two markers, for a broker that sends fewer than a crowd at a time."""
RESEND_AFTER, BUSY_EVERY, IDLE_EVERY = 0.5, 5.0, 60.0
"""Seconds between markers: when one has not come back, while messages come, and while none do."""
MOST_UNANSWERED = 6

log = structlog.get_logger()


class Inflow:
    """The messages that have come and are not yet acknowledged, with the markers among them.

    Acknowledgements leave in the order in which the messages came. Markers never reach the worker.
    """

    def __init__(self, topic: str, copies: Callable[[str], int], report: Callable[[Sign], None]) -> None:
        """`topic` is that of the markers. `report` is told of each sign of a loss."""
        self.topic, self._report = topic, report
        self.packet_ids, self._markers = PacketIds(copies), Markers()
        self.mark = 0
        """The mark of the receipts whose acknowledgements have been written to this connection."""
        self._connection: Connection | None = None
        self._unacknowledged: deque[Message] = deque()
        self._committed = self._committed_mark = 0
        """How many of those the worker is done with, markers aside."""
        self._under_way = self._waiting_bytes = self._since_marker = self._unanswered = 0
        self._unguarded = 0
        """How many acknowledgements have left with no marker ahead of them, since the last crowd."""
        self._last_heard = self._last_marker = 0.0
        self._is_held = self._sends_markers = self._has_warned = False

    def attach(self, connection: Connection) -> None:
        """Acknowledgements are held back until `release`, so that the broker's queue stays as it is."""
        self._connection, self._is_held, self._sends_markers = connection, True, False
        self._unacknowledged.clear()
        self.mark = self._committed = self._committed_mark = self._under_way = self._unanswered = 0
        self._markers.restart()
        self.packet_ids.restart(connection.session_kept)

    def start_markers(self) -> None:
        """Call once their topic is subscribed to.

        A queue that overflowed while we were away has room again, since some of it has been sent to us.
        mosquitto counts that room twice, so twice as many markers are needed to fill it.
        """
        self._sends_markers = True
        for _ in range(2 * self._under_way + 1):
            self._send_marker()

    def hold(self) -> None:
        self._is_held = True

    def probe(self) -> None:
        """Call before `release`, after anything that may have filled the queue at one stroke."""
        self._send_marker()

    def release(self) -> None:
        self._is_held = False
        self._send_acknowledgements()
        self._unguarded = 0

    @property
    def is_backed_up(self) -> bool:
        return self._waiting_bytes >= MOST_WAITING_BYTES / 2

    @property
    def is_quiet(self) -> bool:
        return not self._waiting_bytes and time.monotonic() > self._last_heard + 0.1

    def take(self, messages: list[Message]) -> list[Message]:
        """Returns those that are for the worker."""
        taken = []
        for message in messages:
            if message.packet_id:
                self._unacknowledged.append(message)
                if sign := self.packet_ids.follow(message.packet_id, message.topic, message.duplicate):
                    self._report(sign)
            if message.topic != self.topic:
                taken.append(message)
                self._under_way += bool(message.packet_id)
                self._waiting_bytes += len(message.payload) + MESSAGE_OVERHEAD
                self._last_heard = message.received
            elif self._markers.shows_loss(message.payload):
                self._report("dropped")
        self._since_marker += len(taken)
        if len(taken) < len(messages):
            self._marker_returned()
        if self._waiting_bytes > MOST_WAITING_BYTES:
            messages[-1].connection.set_reading(False)
        return taken

    def _marker_returned(self) -> None:
        self._unanswered = 0
        if not self._under_way:  # Otherwise it would make room in the queue, ahead of the next marker.
            self._send_acknowledgements()
            self._unguarded = max(self._unguarded, 1)
        if self._markers.returned == self._markers.sent < TRUSTED_AFTER:
            self._send_marker()  # One after another, they show how the broker numbers its packets.

    def acknowledge(self, messages: Iterable[Message], mark: int) -> None:
        for message in messages:
            self._waiting_bytes -= len(message.payload) + MESSAGE_OVERHEAD
            if message.connection is self._connection:
                self._committed += bool(message.packet_id)
                self._committed_mark = max(self._committed_mark, mark)
        if self._committed and not self._is_held:
            self._guard_acknowledgements()
        self._send_acknowledgements()
        if self._connection is not None and not self.is_backed_up:
            self._connection.set_reading(True)

    def _guard_acknowledgements(self) -> None:
        """Send markers ahead of the acknowledgements that are due, if the broker's queue may be full.

        The first messages of a crowd may have come alone, and their acknowledgements have made room in the
        queue. That room has to be filled again before a marker can be dropped.
        """
        if self._under_way >= CROWD:
            for _ in range(min(self._unguarded, WINDOW) + 1):
                self._send_marker()
            self._unguarded = 0
            return
        self._unguarded += self._committed
        if self._since_marker >= LONGEST_RUN:
            self._send_marker()

    def _send_acknowledgements(self) -> None:
        if self._is_held or self._connection is None or not self._connection.is_open:
            return
        waiting = self._unacknowledged
        while waiting and (self._committed or waiting[0].topic == self.topic):
            message = waiting.popleft()
            if message.topic != self.topic:
                self._committed -= 1
                self._under_way -= 1
            self._connection.acknowledge(message.packet_id)
        self.mark = self._committed_mark

    def pass_time(self) -> None:
        """A loss shows only when something comes after it, so a marker follows whatever came last."""
        if self._under_way or not self._sends_markers:
            return
        since = time.monotonic() - self._last_marker
        if self._markers.returned == self._markers.sent or self._unanswered >= MOST_UNANSWERED:
            if since > (BUSY_EVERY if self._last_heard > self._last_marker else IDLE_EVERY):
                self._send_marker()
        elif since > RESEND_AFTER and self.is_quiet:
            self._unanswered += 1
            self._send_marker()
            if self._unanswered == MOST_UNANSWERED:
                self.warn_of_no_markers()

    def warn_of_no_markers(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "markers do not come back, so an overflow of the broker's queue may go unnoticed;"
                " let riskmon publish and subscribe to their topic",
                topic=self.topic,
            )

    def _send_marker(self) -> None:
        if self._sends_markers and self._connection is not None and self._connection.is_open:
            self._last_marker, self._since_marker = time.monotonic(), 0
            self._connection.publish(self.topic, self._markers.next_payload(), retain=False, mark=self.mark)
