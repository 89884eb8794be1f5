"""What stands of a plant's evidence at one moment, in the shapes that the API and the alarms give it."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from riskmon.engine.assessment import date_at
from riskmon.engine.curve_kernels.pieces import P0, START
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Date
from riskmon.engine.sources.evidence import Evidence, age_of
from riskmon.engine.sources.rows import row_at
from riskmon.engine.targets import ModeSource
from riskmon.engine.ticks import FOR_EVER, to_seconds, to_ticks
from riskmon.model.errors import quoted
from riskmon.model.events import Event
from riskmon.model.laws import PeriodicTest
from riskmon.model.observations import formula_of
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor.messages import Diagnosis
from riskmon.monitor.wording import describe_date, describe_observed, printable

MOST_LINES = 20


@dataclass
class Reported:
    """Which event says so. A retraction names it by its `seq` or its `id`."""

    seq: int
    id: str | None
    source: str | None
    comment: str | None


@dataclass
class OutOfService(Reported):
    """An outage that is under way or planned."""

    mode: str
    label: str | None
    since: Date
    until: Date | None
    """Its planned end; null if it has none."""
    planned: bool
    """It has not begun."""
    confirm: bool
    overdue: bool
    """It is past its planned end, and its return is not confirmed."""


@dataclass
class Setting(Reported):
    """A planned change of a circumstance."""

    on: bool
    since: Date
    until: Date | None


@dataclass
class CircumstanceState:
    circumstance: str
    label: str | None
    on: bool
    default: bool
    since: Date
    until: Date | None
    """When it will next change, by what is planned."""
    planned: list[Setting]


@dataclass
class UnderWay(Reported):
    """An action that has been started, and has not taken effect yet."""

    action: str
    label: str | None
    since: Date
    ends: Date


@dataclass
class ProofTest:
    """The next test of a part whose tests are recorded."""

    mode: str
    label: str | None
    due: Date
    overdue: bool


@dataclass
class Observation(Reported):
    observed: Any
    """A mode's name, or a formula."""
    label: str
    state: str
    """`present`, which makes it a symptom, or `absent`."""
    since: Date


@dataclass
class Standing:
    """What is reported now, and what is planned."""

    now: Date
    revision: int
    diagnoses: list[Diagnosis]
    applied: dict[str, Date]
    outages: list[OutOfService]
    circumstances: list[CircumstanceState]
    under_way: list[UnderWay]
    proof_tests: list[ProofTest]
    observations: list[Observation]


def _reported(event: Event) -> tuple[int, str | None, str | None, str | None]:
    return event.seq, event.id, event.source, event.details.comment


def recorded_modes(forecast: Forecast) -> list[str]:
    """The modes whose proof tests count only when they are reported."""
    laws = ((mode, forecast.parameters.law(mode)) for mode in forecast.parameters.particular)
    return list(dict.fromkeys(mode for mode, law in laws if isinstance(law, PeriodicTest) and law.recorded))


@dataclass(frozen=True)
class Moment:
    """Reads a forecast's evidence as it stands at an age. Each list is in order of time."""

    forecast: Forecast
    age: float
    origin: datetime | None

    @property
    def _evidence(self) -> Evidence:
        return self.forecast.evidence

    def _date(self, age: float | None) -> Date | None:
        return None if age is None else date_at(self.origin, age)

    def _label(self, mode: str) -> str | None:
        return self._evidence.tree.modes[mode].label

    def standing(self, revision: int) -> Standing:
        tree, reported = self._evidence.tree, self._evidence.reported
        return Standing(
            now=date_at(self.origin, self.age),
            revision=revision,
            diagnoses=self.diagnoses(reported),
            applied=self.applied(tree.model.actions),
            outages=self.outages(reported),
            circumstances=self.circumstances(tree.circumstances),
            under_way=self.under_way(tree.model.actions),
            proof_tests=self.proof_tests(recorded_modes(self.forecast)),
            observations=self.observations(),
        )

    def diagnoses(self, modes: Iterable[str]) -> list[Diagnosis]:
        """The faults among these modes that are reported present, or found."""
        events = filter(None, (self._evidence.diagnosis(mode, self.age) for mode in modes))
        return [
            Diagnosis(
                event.subject,
                self._label(event.subject),
                date_at(self.origin, event.at),
                1.0 if event.value is None else event.value,
                event.source,
                "found" if event.kind == "found" else "present",
                event.details.comment,
            )
            for event in sorted(events, key=lambda event: (event.at, event.seq))
        ]

    def applied(self, actions: Iterable[str]) -> dict[str, Date]:
        """Those of these actions that are in force, each with the date at which it took effect."""
        events = (self._evidence.in_force(name, self.age) for name in actions)
        return {event.subject: date_at(self.origin, event.at) for event in events if event}

    def under_way(self, actions: Iterable[str]) -> list[UnderWay]:
        found = []
        for start, ends in filter(None, (self._evidence.under_way(name, self.age) for name in actions)):
            label = self._evidence.tree.model.actions[start.subject].label
            dates = date_at(self.origin, start.at), date_at(self.origin, ends)
            found.append(UnderWay(*_reported(start), start.subject, label, *dates))
        return sorted(found, key=lambda each: each.ends.age_s)

    def outages(self, modes: Iterable[str]) -> list[OutOfService]:
        found = [outage for mode in modes for outage in self._outages_of(mode)]
        return sorted(found, key=lambda each: (each.since.age_s, each.seq))

    def _outages_of(self, mode: str) -> Iterator[OutOfService]:
        back: float | None = None
        for event in reversed(self._evidence.events(("service", mode))):
            if event.kind == "in_service":
                if event.at <= self.age:
                    return
                back = event.at
                continue
            until, confirm = event.details.until, event.details.confirm
            is_past_its_end = until is not None and until <= self.age
            if is_past_its_end and not confirm:
                continue
            if back is not None and (until is None or back < until):
                until = back
            yield OutOfService(
                *_reported(event),
                mode=mode,
                label=self._label(mode),
                since=date_at(self.origin, event.at),
                until=self._date(until),
                planned=event.at > self.age,
                confirm=confirm,
                overdue=is_past_its_end,
            )

    def circumstances(self, names: Iterable[str]) -> list[CircumstanceState]:
        """In the order given."""
        return list(map(self._circumstance, names))

    def _circumstance(self, name: str) -> CircumstanceState:
        pieces = self.forecast.pieces(ModeSource("circumstance", name))
        row, events = row_at(pieces, to_ticks(self.age)), self._evidence.events(("circumstance", name))
        ahead = events[bisect_right(events, self.age, key=age_of) :]
        changes = to_seconds(float(pieces[row + 1, START])) if row + 1 < len(pieces) else None
        return CircumstanceState(
            circumstance=name,
            label=self._label(name),
            on=bool(pieces[row, P0]),
            default=self._evidence.tree.circumstances[name].default,
            since=date_at(self.origin, to_seconds(float(pieces[row, START]))),
            until=self._date(changes),
            planned=list(map(self._setting, ahead)),
        )

    def _setting(self, event: Event) -> Setting:
        since, until = date_at(self.origin, event.at), self._date(event.details.until)
        return Setting(*_reported(event), event.kind == "on", since, until)

    def proof_tests(self, modes: Iterable[str]) -> list[ProofTest]:
        """Of these modes, those whose tests are recorded."""
        now = to_ticks(self.age)
        self.forecast.look_from(now)
        dues = {mode: self.forecast.histories.part(mode).clock.due.get("test", FOR_EVER) for mode in modes}
        return [
            ProofTest(mode, self._label(mode), date_at(self.origin, to_seconds(due)), due <= now)
            for mode, due in sorted(dues.items(), key=lambda item: item[1])
            if due < FOR_EVER
        ]

    def observations(self) -> list[Observation]:
        """Of each subject, the latest. A symptom is dated from its onset."""
        found = []
        for track, events in self._evidence.tracks.items():
            latest = self._evidence.latest(track, self.age) if track[0] == "observed" else None
            if latest is None or latest.kind == "observed_unknown":
                continue
            place = events.index(latest)
            while latest.kind == "observed_present" and place and events[place - 1].kind == latest.kind:
                place -= 1
            event, label = events[place], describe_observed(track[1], self._evidence.tree)
            state, since = event.kind.removeprefix("observed_"), date_at(self.origin, event.at)
            found.append(Observation(*_reported(event), formula_of(track[1]), label, state, since))
        return sorted(found, key=lambda each: (each.since.age_s, each.seq))


def overdue_warnings(moment: Moment) -> list[str]:
    """For an assessment, whose reader may have no alarms to tell of them."""
    tests = moment.proof_tests(recorded_modes(moment.forecast))
    outages = moment.outages(moment.forecast.evidence.reported)
    return [
        f"the proof test of {quoted(test.mode, 200)} is overdue since age {describe_age(test.due.age_s)}, so"
        ' no further test is assumed until it is reported "tested"'
        for test in tests
        if test.overdue
    ] + [
        f"{quoted(outage.mode, 200)} was due back at age {describe_age(outage.until.age_s)}, and counts as"
        ' out of service until it is reported "in_service"'
        for outage in outages
        if outage.overdue and outage.until
    ]


def describe_standing(standing: Standing) -> list[str]:
    """A line for each outage, each circumstance that is not at its default, and each action under way."""
    now, lines = standing.now, []

    def period(since: Date, until: Date | None) -> str:
        start = f"{'from' if since.age_s > now.age_s else 'since'} {describe_date(since, now)}"
        return start if until is None else f"{start} until {describe_date(until, now)}"

    for outage in standing.outages:
        lines.append(f"out of service: {outage.label or outage.mode}, {period(outage.since, outage.until)}")
    for each in standing.circumstances:
        settings: list[CircumstanceState | Setting] = [each] if each.on != each.default else []
        for setting in settings + each.planned:
            when = period(setting.since, setting.until)
            lines.append(f"{'on' if setting.on else 'off'}: {each.label or each.circumstance}, {when}")
    for action in standing.under_way:
        left = describe_duration(action.ends.age_s - now.age_s)
        lines.append(f"under way: {action.label or action.action}, takes effect in {left}")
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES:,} more outages, circumstances and actions"]
    return list(map(printable, lines))
