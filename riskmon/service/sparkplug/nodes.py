"""What a host application knows of its edge nodes: births, sequence numbers and deaths. It does no I/O.

A node numbers its messages from 0 to 255 and round again. One that comes out of turn is held until those
before it have come, or for the reorder timeout. After that they count as lost, and so may a trip among
them, so every bound metric of the node is unknown until it is heard again.
"""

import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from riskmon.model.errors import EventError
from riskmon.monitor.signals.bindings import SPARKPLUG, SparkplugMetric, sparkplug_address
from riskmon.monitor.signals.table import DeviceReport
from riskmon.service.sparkplug.devices import Device
from riskmon.service.sparkplug.payloads import bd_seq_of, decode, topic_for

MOST_HELD = 100
MOST_DEVICES = 10_000
"""Of one node, besides those that are bound."""
REBIRTH_GAPS = 5.0, 300.0
"""The first and the longest wait between requests to one node, in seconds. Each failure doubles it."""
BIRTHS_WITHIN = 10.0
"""How long the births of its devices may take to follow that of a node, in seconds."""
_NEVER = float("inf")
_LEVELS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}


class _Message(NamedTuple):
    verb: str
    device: str | None
    payload: Any
    checksum: int


class Node:
    """One edge node, with its devices."""

    def __init__(self, group: str, name: str, reorder_timeout: float) -> None:
        self.group, self.name, self._reorder_timeout = group, name, reorder_timeout
        self.bound: dict[str | None, set[str]] = {}
        """The names of the bound metrics, by device."""
        self.wants_birth = True
        self._devices: dict[str | None, Device] = {}
        self._bd_seq: int | None = None
        self._next: int | None = None
        self._held: dict[int, _Message] = {}
        self._held_until = _NEVER
        self._recent: dict[int, int] = {}
        """The checksum of the last message with each number, which tells a copy from one out of turn."""
        self._unreadable = 0
        """How many messages since the last good one could not be read. Each may have had a number."""
        self._unborn: set[str | None] = set()
        """The devices whose births are still to follow the node's."""
        self._unborn_until = _NEVER
        self._asked_at, self._gap = -_NEVER, REBIRTH_GAPS[0]

    def take(self, verb: str, device: str | None, data: bytes, now: float) -> list[DeviceReport]:
        try:
            message = _Message(verb, device, decode(data), zlib.crc32(data))
        except EventError as error:
            return self._refuse(verb, device, str(error))
        if verb == "NDEATH":
            sent = bd_seq_of(message.payload)
            if None not in (sent, self._bd_seq) and sent != self._bd_seq:
                return []  # It is the will of an earlier session, which the broker has noticed late.
            return self.lose("its edge node has died", wants_birth=False)
        if verb == "NBIRTH":
            return self._begin(message, now)
        if not message.payload.HasField("seq"):
            return self._apply(message)
        seq = message.payload.seq % 256
        if self._next is None or (seq - self._next) % 256 <= self._unreadable:
            self._next = seq
        elif self._recent.get(seq) == message.checksum:
            return []
        if seq in self._held or len(self._held) == MOST_HELD:
            return self._give_up() + self.take(verb, device, data, now)
        self._held[seq], reports = message, []
        while self._next in self._held:
            reports += self._in_turn(self._next)
        self._held_until = min(self._held_until, now + self._reorder_timeout) if self._held else _NEVER
        return reports

    def pass_time(self, now: float) -> list[DeviceReport]:
        reports = self._give_up() if now >= self._held_until else []
        if now >= self._unborn_until:
            reports += self._losses(self._unborn, "its edge node was born without its device")
            self._unborn, self._unborn_until = set(), _NEVER
        return reports

    def lose(self, why: str, wants_birth: bool = True) -> list[DeviceReport]:
        """The node's session is over, or is no longer followed."""
        reports = self._give_up() + self._losses(self.bound, why)
        self._bd_seq = self._next = None
        self.wants_birth = wants_birth
        return reports

    def may_ask(self, now: float) -> bool:
        """Whether to ask for a rebirth now. If so, it counts as asked."""
        if not self.wants_birth or now < self._asked_at + self._gap:
            return False
        is_repeat = now < self._asked_at + self._gap + REBIRTH_GAPS[1] / 10
        self._asked_at, self._gap = now, min(2 * self._gap, REBIRTH_GAPS[1]) if is_repeat else REBIRTH_GAPS[0]
        return True

    def _begin(self, birth: _Message, now: float) -> list[DeviceReport]:
        reports = self._give_up()
        bd_seq, payload = bd_seq_of(birth.payload), birth.payload
        if bd_seq != self._bd_seq and self._bd_seq is not None:  # Its death is late, or was lost.
            reports += self._losses(self.bound.keys() - {None}, "its edge node has started again")
        # A rebirth repeats the devices' births at once, and that moment is no reason for an alarm.
        self._unborn, self._unborn_until = set(self.bound), now + BIRTHS_WITHIN
        for device in self._devices.values():
            device.is_born = False
        self._bd_seq, self._recent, self._unreadable, self.wants_birth = bd_seq, {}, 0, False
        self._next = (payload.seq + 1) % 256 if payload.HasField("seq") else None
        return reports + self._apply(birth)

    def _in_turn(self, seq: int) -> list[DeviceReport]:
        message = self._held.pop(seq)
        self._next, self._recent[seq], self._unreadable = (seq + 1) % 256, message.checksum, 0
        return self._apply(message)

    def _give_up(self) -> list[DeviceReport]:
        """What was held is taken in. Only what follows the last gap shows the present."""
        reports: list[DeviceReport] = []
        first = self._next or 0
        for seq in sorted(self._held, key=lambda seq: (seq - first) % 256):
            if seq != self._next:
                reports += self._losses(self.bound, "messages of its edge node were lost")
                self.wants_birth = True
            reports += self._in_turn(seq)
        self._held_until = _NEVER
        return reports

    def _apply(self, message: _Message) -> list[DeviceReport]:
        verb, name, bound = message.verb, message.device, self.bound.get(message.device, ())
        if verb == "DDEATH":
            return self._losses([name], "its device has died")
        if name not in self._devices and not bound and len(self._devices) >= MOST_DEVICES:
            return []
        device, is_birth = self._devices.setdefault(name, Device()), verb.endswith("BIRTH")
        self._unborn.difference_update([name] if is_birth else [])
        if not (bound or is_birth):
            return []
        samples = device.birth(message.payload, bound) if is_birth else device.data(message.payload, bound)
        reports = (
            self._losses([name], "its metrics came by aliases that no birth gave")
            if device.has_strangers
            else []
        )
        self.wants_birth = self.wants_birth or (bool(bound) and not device.is_born)
        return [*reports, DeviceReport(self._address(name), samples, is_birth)] if bound else []

    def _refuse(self, verb: str, name: str | None, why: str) -> list[DeviceReport]:
        self._unreadable = min(self._unreadable + 1, MOST_HELD)
        names = [name] if verb not in ("NBIRTH", "NDEATH") else list(self.bound)
        loss = f"a message could not be read: {why}"
        reports = self._losses(names, loss, spoils_aliases=not verb.endswith("DATA"))
        self.wants_birth = self.wants_birth or bool(reports)
        for report in reports[:1]:
            report.refusal = f"{topic_for(self.group, verb, self.name, name)}: {why}"
        return reports

    def _losses(
        self, names: Iterable[str | None], why: str, spoils_aliases: bool = True
    ) -> list[DeviceReport]:
        names = list(names)
        for name in names if spoils_aliases else ():
            if name in self._devices:
                self._devices[name].is_born = False
        return [DeviceReport(self._address(name), loss=why) for name in names if name in self.bound]

    def _address(self, device: str | None) -> str:
        return sparkplug_address(self.group, self.name, device)


class Nodes:
    """The edge nodes that have bound metrics."""

    def __init__(self, reorder_timeout: float) -> None:
        self._reorder_timeout = reorder_timeout
        self.by_name: dict[tuple[str, str], Node] = {}

    def follow(self, metrics: Iterable[SparkplugMetric]) -> None:
        old, self.by_name = self.by_name, {}
        for each in metrics:
            if (key := (each.group, each.node)) not in self.by_name:
                self.by_name[key] = old.get(key) or Node(*key, self._reorder_timeout)
                self.by_name[key].bound = {}
            self.by_name[key].bound.setdefault(each.device, set()).add(each.metric)

    @property
    def filters(self) -> set[str]:
        """All of a node's devices are followed, since they share its sequence numbers."""
        return {topic_for(group, "+", node, device) for group, node in self.by_name for device in (None, "+")}

    def take(self, topic: str, data: bytes, now: float) -> list[DeviceReport]:
        levels = topic.split("/")
        if len(levels) < 4 or levels[0] != SPARKPLUG or _LEVELS.get(levels[2]) != len(levels):
            return []
        node = self.by_name.get((levels[1], levels[3]))
        return node.take(levels[2], levels[4] if levels[4:] else None, data, now) if node else []

    def pass_time(self, now: float) -> list[DeviceReport]:
        return [report for node in self.by_name.values() for report in node.pass_time(now)]

    def lose(self, why: str) -> list[DeviceReport]:
        return [report for node in self.by_name.values() for report in node.lose(why)]
