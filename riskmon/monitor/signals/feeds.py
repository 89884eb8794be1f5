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


@dataclass(slots=True, eq=False)
class Feed:
    """One topic without wildcards, or one Sparkplug node or device."""

    topic: str
    layouts: list[tuple[Layout, list[str]]]
    """Each with what the wildcards of its filter stand for."""
    is_sparkplug: bool = False
    signals: dict[int, Signal] = field(default_factory=dict)
    """By the place of their bindings."""
    named: dict[Layout, dict[str, Signal]] = field(default_factory=dict)
    """The same signals, by the name that their samples have. The others of one name follow by `twin`."""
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
    layout: Layout, named: dict[str, Signal], items: Sequence[Any], received: float, limit: float
) -> Sequence[Any]:
    assert layout.columns
    name_key, value_key, quality_key, time_key = layout.columns
    try:
        names = list(map(itemgetter(name_key), items))
        if len(set(names)) < len(names):  # The samples of one signal must be put in order first.
            return items
    except (KeyError, TypeError):
        return items
    others, last_stamp, time = [], MISSING, 0.0
    for item, signal in zip(items, map(named.get, names), strict=True):
        if signal is None:  # It may be named by a number, or be new under a wildcard.
            name = item[name_key]
            if (name if type(name) is str else key_text(name)) in layout.names:
                others.append(item)
            continue
        try:
            value, quality = item[value_key], item[quality_key] if quality_key else MISSING
            if time_key and item[time_key] != last_stamp:
                time = _time_of(last_stamp := item[time_key], limit)
        except KeyError:
            others.append(item)
            continue
        while signal is not None:
            if not (signal.calm_value == value and signal.calm_quality == quality and signal.time <= time):
                others.append(item)
                break
            signal.time = time
            signal.heard = received
            signal = signal.twin
    return others


def _skim_object(layout: Layout, named: dict[str, Signal], item: Any, received: float, limit: float) -> Any:
    if type(item) is not dict or type(values := item.get(layout.container)) is not dict:
        return item
    time = 0.0 if layout.first.time is None else _time_of(find(item, layout.first.time), limit)
    others, judged = {}, layout.with_quality(item)
    for name, value in values.items():
        if (signal := named.get(name)) is None or name in judged:
            others[name] = value
            continue
        while signal is not None:
            if not (signal.calm_value == value and signal.time <= time):
                others[name] = value
                break
            signal.time = time
            signal.heard = received
            signal = signal.twin
    return item | {layout.container: others}


def _time_of(stamp: Any, limit: float) -> float:
    """A time that cannot be used counts as earlier than any, which sends its sample to the full reading."""
    time = seconds_of(stamp)
    return -1.0 if time is None or time > limit else time
