"""What a plant's bindings would make of the messages that come, told in lines, with nothing journaled."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from riskmon.model.errors import EventError, quoted
from riskmon.model.events import Event, Track
from riskmon.model.schema import Model
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import Outputs
from riskmon.monitor.signals.bindings import Binding, key_text
from riskmon.monitor.signals.machine import Signal
from riskmon.monitor.signals.reports import report_of, select
from riskmon.monitor.signals.samples import EARLIEST_TIME, Payload
from riskmon.monitor.signals.subjects import latest_of
from riskmon.monitor.signals.table import DeviceReport, SignalTable
from riskmon.monitor.state import MAX_AHEAD

MOST_TOPICS = 10_000
"""How many topics are remembered as having been told of."""


class Rehearsal:
    """One plant's signals, run as the daemon runs them, on a ledger that only talks.

    It starts from an empty journal, so it knows nothing of what diagnosers have reported.
    """

    def __init__(
        self,
        bindings: Sequence[Binding],
        model: Model,
        now: float,
        say: Callable[[str], None],
        shows_all: bool,
    ) -> None:
        self._say, self._shows_all = say, shows_all
        self.start = EARLIEST_TIME
        self.age = self.received = now - self.start
        self.latest_time = now + MAX_AHEAD
        self._table, self._alarms = SignalTable(bindings, model, {}), AlarmTable("", AgeClock(self.start), ())
        self._table.open(self.age, (), self._alarms, Outputs())
        self._events: dict[Track, list[Event]] = {}
        self._count = 0
        self._lines: list[str] = []
        self._shown: dict[Signal, tuple[str, str | None]] = {}
        self._told: set[str] = set()

    def take_message(self, topic: str, data: bytes, retained: bool, now: float) -> None:
        with self._turn(topic, now):
            try:
                self._table.take_message(topic, Payload(data), retained, self)
            except EventError as error:
                self.refuse(f"{topic}: {error}")
            feed = self._table.directory.feed(topic)
            is_news = self._lines or any(signal.heard == self.age for signal in feed.signals.values())
            if feed.layouts and not is_news and (self._shows_all or topic not in self._told):
                self._told.update([topic] if len(self._told) < MOST_TOPICS else [])
                self._lines.append(
                    f"{topic}: no binding finds its signal in {data[:300].decode(errors='replace')}"
                )

    def take_report(self, report: DeviceReport, now: float) -> None:
        with self._turn(report.address, now):
            self._table.take_report(report, self)

    def pass_time(self, now: float) -> None:
        if now - self.start >= self._table.due:
            with self._turn(None, now):
                self._table.pass_time(self)

    def summary(self) -> list[str]:
        signals = select(self._table.directory, None, "")
        states = [report_of(signal, self.age).state for signal in signals]
        counts = ", ".join(f"{states.count(state):,} {state}" for state in ("healthy", "faulty", "unknown"))
        troubled = (signal for signal in signals if self._shows_all or signal.state != "healthy")
        return [f"{len(signals):,} signal(s): {counts}", *(f"  {self._line(signal)}" for signal in troubled)]

    @contextmanager
    def _turn(self, topic: str | None, now: float) -> Iterator[None]:
        self.age = self.received = max(round(now - self.start, 6), self.age + 1e-6)
        self.latest_time = now + MAX_AHEAD
        yield
        self._table.commit(self._alarms, 0.0, Outputs())
        directory = self._table.directory
        own = (
            [*directory.feed(topic).signals.values(), *directory.by_will.get(topic, ())]
            if topic
            else directory
        )
        for signal in own:
            shown = signal.state, signal.reason
            if shown != self._shown.get(signal, ("unheard", None)) or (
                self._shows_all and signal.heard == self.age
            ):
                self._shown[signal] = shown
                self._say(self._line(signal))
        while self._lines:
            self._say(self._lines.pop(0))

    def _line(self, signal: Signal) -> str:
        report, value = report_of(signal, self.age), signal.value
        shown = (
            ""
            if signal.heard is None
            else f" = {quoted(value) if isinstance(value, str) else key_text(value) or 'null'}"
        )
        why = f" ({report.reason}{'; its fault stands' if report.fault else ''})" if report.reason else ""
        return f"{report.name}{shown}: {report.state}{why}, for {report.kind} {report.subject}"

    # The ledger.

    def latest(self, track: Track) -> Event | None:
        return latest_of(self._events.get(track, ()), self.age)

    def add(self, event: Event) -> int:
        self._count += 1
        events = self._events.setdefault(event.track, [])
        events[:] = [*events[-20:], event.numbered(self._count)]
        what = event.kind.replace("_", " ") + ("" if event.value is None else f" {event.value:g}")
        if event.details.coverage < 1 or event.details.continuing:
            check = "a continuing check of " if event.details.continuing else ""
            what += f", {check}coverage {event.details.coverage:g}"
        when = f", since {describe_duration(self.age - event.at)} ago" if self.age - event.at >= 1 else ""
        self._lines.append(f"  would report {event.subject.removeprefix('#')} {what}{when}")
        return self._count

    def refuse(self, reason: str) -> None:
        self._lines.append(f"  would refuse: {reason}")

    def doubt(self, why: str) -> None:
        self._lines.append(f"  would raise a doubt: {why}")
