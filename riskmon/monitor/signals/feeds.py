"""The signals of one topic, which show together that their gateway is alive."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.signals.bindings import key_text
from riskmon.monitor.signals.machine import Signal
from riskmon.monitor.signals.samples import Layout, seconds_of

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
        """Take in the samples that only repeat a healthy value, and return the others.

        Nearly every sample of a large gateway is such a repeat, so this loop decides the daemon's speed.
        """
        named = self.named.get(layout)
        if named is None or layout.columns is None or len(items) < 2:
            return items
        try:
            rows = list(map(layout.columns, items))
            if len(set(map(_FIRST, rows))) < len(rows):  # Samples of one signal must be put in order first.
                return items
        except (KeyError, TypeError):
            return items
        others, last_stamp, time = [], None, -1.0
        for item, (name, value, quality, stamp) in zip(items, rows, strict=True):
            signals = named.get(name)
            if signals is None:
                if (name if type(name) is str else key_text(name)) in layout.by_name:
                    others.append(item)
                continue
            if stamp is name:  # These bindings read no time.
                time = 0.0
            elif stamp != last_stamp:
                last_stamp, time = stamp, seconds_of(stamp) or -1.0
            for signal in signals:
                if (
                    signal.calm_value == value
                    and signal.calm_quality == quality
                    and signal.time <= time <= limit
                ):
                    signal.time, signal.heard = time, received
                else:
                    others.append(item)
                    break
        return others
