"""Noticing that the broker has dropped messages, which MQTT never tells a subscriber.

There are two signs, and neither needs anything of the publishers.

*Markers* are numbered messages that the daemon sends to itself. They wait in the same queue as the events.
That queue shrinks only by our acknowledgements, so if it has overflowed, it is still full when a marker
arrives just ahead of the next ones. The marker is then dropped too, and its number is found missing.

*Packet ids* are the broker's own count of what it has for this session. mosquitto numbers a message before
it finds the queue full, so each one that it drops leaves a gap. So does one that another client has taken.
Other brokers number in other ways, so a gap counts only where the ids have been seen to count up.
"""

import uuid
from collections.abc import Callable
from typing import Literal

import orjson

PACKET_IDS = 65_535
TRUSTED_AFTER = 3
"""How many ids in a row show that the broker counts up."""
LARGEST_WINDOW = 1024
"""An id that goes back by less than this has been reused. One that goes back further has come round."""

Sign = Literal["dropped", "taken", "rewound", "reused"]


class Markers:
    """Numbers the markers of each connection, and finds the numbers that do not come back."""

    def __init__(self) -> None:
        self._last: dict[str, int] = {}
        """The last number that came back, for each of the latest connections."""
        self.restart()

    def restart(self) -> None:
        """Markers that were under way when a connection broke may never have reached the broker."""
        self._run, self.sent = uuid.uuid4().hex[:12], 0
        self._last = dict(list(self._last.items())[-8:]) | {self._run: 0}

    @property
    def returned(self) -> int:
        return self._last[self._run]

    def next_payload(self) -> bytes:
        self.sent += 1
        return orjson.dumps({"format": 1, "run": self._run, "number": self.sent})

    def shows_loss(self, payload: bytes) -> bool:
        """Markers that an earlier daemon left in the queue count too, from the first one seen."""
        try:
            marker = orjson.loads(payload)
            run, number = str(marker["run"]), int(marker["number"])
        except (ValueError, TypeError, KeyError):
            return False
        last = self._last.get(run, number)
        self._last[run] = max(last, number)
        return number > last + 1


class PacketIds:
    """Follows the ids of the messages that come at QoS 1."""

    def __init__(self, copies: Callable[[str], int]) -> None:
        """`copies` gives how many of our filters match a topic, since mosquitto spends an id on each."""
        self._copies = copies
        self._last, self._last_topic, self._in_a_row = 0, "", 0
        self._is_first = True
        self.are_reused = False

    @property
    def count_up(self) -> bool:
        return self._in_a_row >= TRUSTED_AFTER and not self.are_reused

    def restart(self, session_kept: bool) -> None:
        self._is_first = True
        if not session_kept:
            self._last, self._in_a_row, self.are_reused = 0, 0, False

    def follow(self, id: int, topic: str, is_resent: bool) -> Sign | None:
        ahead, is_first = (id - self._last) % PACKET_IDS, self._is_first
        is_behind = ahead == 0 or ahead > PACKET_IDS - LARGEST_WINDOW
        if self._last and is_resent and (is_behind or ahead > PACKET_IDS / 2):
            return None
        sign: Sign | None = None
        if not self._last or ahead == 1:
            self._in_a_row += 1
        elif is_behind and not is_first:
            sign, self.are_reused = None if self.are_reused else "reused", True
        elif id == 1 or not self.count_up:  # Some brokers start again, or wrap round early.
            self._in_a_row = 1
        elif is_behind:
            sign = "rewound"
        elif ahead > self._copies(self._last_topic):
            sign = "taken" if is_first else "dropped"
        self._last, self._last_topic, self._is_first = id, topic, False
        return sign
