"""The signals of one topic, which show together that their gateway is alive."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.bindings import key_text
from riskmon.monitor.signals.layouts import Layout
from riskmon.monitor.signals.machine import Signal
from riskmon.monitor.signals.paths import MISSING, find
from riskmon.monitor.signals.samples import seconds_of

_FIRST = itemgetter(0)


@dataclass(slots=True, eq=False)
class Feed:
    """One topic without wildcards, or one Sparkplug node or device."""

    topic: str
    layouts: list[tuple[Layout, list[str]]]
    """Each with what the wildcards of its filter stand for."""
    is_sparkplug: bool = False
    signals: dict[int, Signal] = field(default_factory=dict)
    """By the place of their bindings."""
    named: dict[Layout, dict[str, list[Signal]]] = field(default_factory=dict)
    """The same signals, by the name that their samples have."""
    sources: set[str] = field(default_factory=set)
    patience: float = NEVER
    """The shortest `stale_after` of its signals."""
    alive: float = 0.0
    """The age of its last sign of life, or from which one has been awaited."""
    due: float = NEVER
    """The age from which one of its signals may be stale."""
    is_resting: bool = True
    """Whether some healthy signal awaits a sign of life before it is credited."""

    def skim(self, layout: Layout, items: Sequence[Any], received: float, limit: float) -> Sequence[Any]:
        """Take in the samples that only repeat a healthy value, and return the items without them.

        Nearly every sample of a large gateway is such a repeat, so these loops decide the daemon's speed.
        Whatever they are not sure of, they leave for the full reading. `limit` is the latest time allowed.
        """
        named = self.named.get(layout)
        if named and layout.columns and len(items) > 1:
            return _skim_array(layout, named, items, received, limit)
        if named and layout.container is not None and len(items) == 1 and layout.places_for(items[0]):
            return [_skim_object(layout, named, items[0], received, limit)]
        return items


def _skim_array(
    layout: Layout, named: dict[str, list[Signal]], items: Sequence[Any], received: float, limit: float
) -> Sequence[Any]:
    assert layout.columns
    try:
        rows = list(map(layout.columns, items))
        if len(set(map(_FIRST, rows))) < len(rows):  # The samples of one signal must be put in order first.
            return items
    except (KeyError, TypeError):
        return items
    others, last_stamp, time = [], MISSING, 0.0
    has_no_quality, has_time = layout.first.quality is None, layout.first.time is not None
    for item, (name, value, quality, stamp) in zip(items, rows, strict=True):
        signals = named.get(name) if type(name) is str else named.get(name := key_text(name) or "")
        if signals is None:
            if name in layout.names:
                others.append(item)
            continue
        if has_time and stamp != last_stamp:
            last_stamp, time = stamp, _time_of(stamp, limit)
        for signal in signals:
            is_same = signal.calm_value == value and (has_no_quality or signal.calm_quality == quality)
            if is_same and signal.time <= time:
                signal.time, signal.heard = time, received
            else:
                others.append(item)
                break
    return others


def _skim_object(
    layout: Layout, named: dict[str, list[Signal]], item: Any, received: float, limit: float
) -> Any:
    if type(item) is not dict or type(values := item.get(layout.container)) is not dict:
        return item
    time = 0.0 if layout.first.time is None else _time_of(find(item, layout.first.time), limit)
    others, judged = {}, layout.with_quality(item)
    for name, value in values.items():
        if (signals := named.get(name)) is None or name in judged:
            others[name] = value
            continue
        for signal in signals:
            if signal.calm_value == value and signal.time <= time:
                signal.time, signal.heard = time, received
            else:
                others[name] = value
    return item | {layout.container: others}


def _time_of(stamp: Any, limit: float) -> float:
    """A time that cannot be used counts as earlier than any, which sends its sample to the full reading."""
    time = seconds_of(stamp)
    return -1.0 if time is None or time > limit else time
