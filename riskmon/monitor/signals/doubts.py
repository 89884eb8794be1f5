"""The doubts that unknown signals raise: one alarm for each gateway, however many signals it carries."""

from collections.abc import Collection, Iterable

from riskmon.model.errors import quoted
from riskmon.monitor.alarms.rules import WARNING
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Outputs
from riskmon.monitor.signals.bindings import Binding
from riskmon.monitor.signals.machine import Signal

KIND = "signal"
MOST_NAMED = 5


def gateway_of(binding: Binding) -> str:
    """Its `source`; else its Sparkplug node, or the first level of its topic that is no wildcard."""
    if binding.source:
        return binding.source
    if binding.sparkplug:
        return f"{binding.sparkplug.group}.{binding.sparkplug.node}"
    levels = (level.strip()[:50] for level in binding.address.split("/") if level not in ("+", "#"))
    return next(filter(None, levels), "any").strip()


def summary_of(signals: Collection[Signal]) -> str:
    if not signals:
        return "Its signals are good again."
    # A fault that is held comes first, since someone is waiting for it to clear.
    first = sorted(signals, key=lambda signal: signal.state != "held")[:MOST_NAMED]
    named = "; ".join(
        f"{quoted(each.name, 200)}, on {quoted(each.track[1].lstrip('#'), 200)}: {each.reason}"
        for each in first
    )
    more = f"; and {len(signals) - len(first):,} more" if len(signals) > len(first) else ""
    count = "A signal is" if len(signals) == 1 else f"{len(signals):,} signals are"
    return f"{count} unknown, so a fault would go unseen: {named}{more}."


class Doubts:
    """The signals in doubt, by gateway, and the alarms that tell of them."""

    def __init__(self) -> None:
        self._members: dict[str, dict[Signal, None]] = {}
        self._changed: set[str] = set()
        self._seen: dict[str, set[Signal]] = {}
        """The signals that each standing alarm has told of."""

    def follow(self, signals: Iterable[Signal]) -> None:
        for signal in signals:
            members = self._members.setdefault(signal.gateway, {})
            if signal.reason is not None:
                members[signal] = None
            elif signal in members:
                del members[signal]
            else:
                continue
            self._changed.add(signal.gateway)

    def open(self, gateways: Collection[str], alarms: AlarmTable, out: Outputs) -> set[str]:
        """Retire the alarms of gateways that are no longer bound. Returns the gateways still in doubt."""
        if any(id.startswith(f"{KIND}.") and id.partition(".")[2] not in gateways for id in alarms.by_id):
            alarms.keep_only(lambda kind, subject: kind != KIND or subject in gateways, out)
        standing = {
            each for each in gateways if (alarm := alarms.by_id.get(f"{KIND}.{each}")) and alarm.level
        }
        self._changed |= standing
        return standing

    def publish(self, alarms: AlarmTable, off_delay: float, out: Outputs) -> bool:
        """Returns whether any alarm may have changed."""
        changed, self._changed = self._changed, set()
        for gateway in sorted(changed):
            id, members = f"{KIND}.{gateway}", self._members.get(gateway, {})
            if not ((alarm := alarms.by_id.get(id)) and alarm.level):
                self._seen.pop(gateway, None)
            seen = self._seen.setdefault(gateway, set(members))
            alarms.hold(id, WARNING if members else 0, summary_of(members), out, off_delay)
            # Whoever acknowledged one broken sensor has not thereby seen the next.
            if alarm and alarm.state == "acknowledged" and not seen.issuperset(members):
                alarms.raise_again(id, out)
            seen.update(members)
        return bool(changed)
