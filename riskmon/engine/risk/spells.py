"""The current spell of each mode: since when its frequency has been above the baseline, and what that added.

Nothing is worked out while a mode is not in a spell. In one, the past is added up from the spell's start or
from a *mark*, which is what an earlier look has found. An event drops the marks after its date. So the work
is in proportion to what has happened since the last look, never to the plant's history.

A past moment must be read under the events dated up to it. There are three ways to get its curves, the
cheapest first: the forecast's own, good since the last report on the mode; those kept from the last look,
good until the first event since; and a replay of the events. The forecast's own curves credit a
continuing check by whole minutes, so with one the past is read from the end of the present minute.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any, NamedTuple

from riskmon.engine import effort
from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.baseline import baseline_of
from riskmon.engine.risk.past import Replay, Rewinding, run_through, take_back
from riskmon.engine.risk.profile import SAME, Profile
from riskmon.engine.risk.risk_curve import RiskCurve, risk_curve
from riskmon.engine.sources.clock import credits_all_before
from riskmon.engine.targets import Target
from riskmon.engine.ticks import FOR_EVER, SECOND, next_tick, to_seconds, to_ticks
from riskmon.model.events import KINDS_OF_TRACK, Event, Track

_MINUTE, _MONTH = 60 * SECOND, 730 * 3600 * SECOND
_GROWTH = 4
"""A search into the past or the future goes by windows, each so many times the last."""
_MOST_MARKS = 24
_REPORTS = frozenset((*KINDS_OF_TRACK["state"], *KINDS_OF_TRACK["observed"]))
"""The kinds of event that can change a curve before their own date."""
_OBSERVATIONS = frozenset(("found", *KINDS_OF_TRACK["observed"]))


class Spell(NamedTuple):
    """A mode's spell as it stands just before a time. Times are in ticks."""

    time: float
    since: float | None = None
    """None if it is in no spell."""
    added: float = 0.0
    spent: float | None = None
    """When it used up the budget."""


def spells_in(profile: Profile, before: Spell, budget: float | None) -> Iterator[Spell]:
    """Each spell of a profile as it stands at its end. `before` is how things stood at the profile's
    start."""
    for start, end in profile.spells():
        spell = before if start == profile.start and before.since is not None else Spell(start, start)
        added, spent = spell.added + max(profile.added(start, end), 0.0), spell.spent
        if spent is None and budget is not None and added >= budget:
            spent = profile.adds(budget - spell.added, start, end)
        yield Spell(end, spell.since, added, spent)


def standing(spells: Sequence[Spell], time: float) -> Spell:
    return spells[-1] if spells and spells[-1].time == time else Spell(time)


def first_over_budget(risk: RiskCurve, current: Spell, budget: float, end: float) -> Spell | None:
    """The first spell that uses up a budget before `end`, from the `current` one on."""
    if current.spent is not None:
        return current
    window = _MONTH if risk.measure.curve.is_periodic else FOR_EVER  # each proof test makes a cell
    while current.time < end and not risk.is_normal_from(current.time):
        effort.check()
        until = min(current.time + window, end)
        spells = list(spells_in(risk.profile(current.time, until), current, budget))
        if over := [spell for spell in spells if spell.spent is not None]:
            return over[0]
        current, window = standing(spells, until), window * _GROWTH**2
    return None


class Present(NamedTuple):
    """How a mode stands now."""

    spell: Spell
    frequency: float
    baseline: float
    ahead: RiskCurve
    """The forecast's curves, for what is to come."""


class _Known(NamedTuple):
    """Curves, and the moments for which they hold."""

    risk: RiskCurve
    """As they are shown, at those moments that are not before `shown_from`."""
    shown_from: float
    run: RiskCurve
    """The risk that was run."""
    start: float
    end: float


class _Record(NamedTuple):
    """What is kept of one mode."""

    last_report: float
    """No report that bears on the mode is dated later."""
    marks: tuple[Spell, ...] = ()
    kept: _Known | None = None


class Spells:
    """Follows a forecast, and gives each mode's current spell."""

    def __init__(self, forecast: Forecast) -> None:
        self.rewinding: Rewinding | None = None
        """To be set by whoever keeps less than all the events in the forecast, on each fork anew."""
        self._records: dict[str, _Record] = {}
        self._last_report = 0.0
        self._has_observations = self._is_rereading = False
        for events in forecast.evidence.tracks.values():
            self.note(events, ())

    def fork(self) -> "Spells":
        fork = copy(self)
        fork._records, fork.rewinding = dict(self._records), None
        return fork

    def note(self, events: Sequence[Event], targets: Sequence[Target]) -> None:
        if self._is_rereading:
            return
        first, last_report = FOR_EVER, 0.0
        for event in events:
            first = min(first, time := to_ticks(event.at))
            if event.kind in _REPORTS:
                last_report = max(last_report, time)
                self._has_observations |= event.kind in _OBSERVATIONS
        self._last_report = max(self._last_report, last_report)
        # An observation that no longer stands has tied modes together that `targets` knows nothing of.
        is_late = self._has_observations and first < self._last_report
        for mode in list(self._records) if is_late else targets:
            if isinstance(mode, str) and (record := self._records.get(mode)):
                marks, kept = record.marks, record.kept
                while marks and marks[-1].time > first:
                    marks = marks[:-1]
                kept = kept._replace(end=min(kept.end, first)) if kept else None
                self._records[mode] = _Record(max(record.last_report, last_report), marks, kept)

    @contextmanager
    def rereading(self) -> Iterator[None]:
        """Meanwhile the tracks change only by events that were noted before, so every mark still holds."""
        self._is_rereading = True
        try:
            yield
        finally:
            self._is_rereading = False

    def stored(self) -> dict[str, Any]:
        """The marks of the modes that were in a spell at the last look, as plain data."""
        marks = {mode: each.marks for mode, each in self._records.items() if each.marks}
        return {mode: list(map(list, some)) for mode, some in marks.items() if some[-1].since is not None}

    def restore(self, stored: dict[str, Any]) -> None:
        """Take back what was `stored` under the very evidence that the forecast holds."""
        for mode, marks in stored.items():
            self._records[mode] = _Record(self._last_report, tuple(Spell(*mark) for mark in marks))

    def as_of(self, forecast: Forecast, mode: str, now: float) -> Forecast:
        """The forecast without the reports on a mode that are dated after `now`. Only read it."""
        if self._record(mode).last_report <= now:
            return forecast
        return self._rewound(forecast, mode, now)[0]

    def current(self, forecast: Forecast, mode: str, now: float) -> Present:
        record = self._record(mode)
        if record.last_report <= now:
            known = _known(forecast, mode, now, record.last_report)
        elif record.kept and record.kept.shown_from <= now < record.kept.end:
            known = record.kept
        else:
            known = _known(self.as_of(forecast, mode, now), mode, now, now)
            known = known._replace(end=next_tick(now))
        frequency, baseline = known.risk.at(now)
        spell, marks = Spell(now), record.marks
        if _is_above(frequency, baseline):
            spell = self._until(forecast, mode, now, [known, *filter(None, [record.kept])])
            marks = _with_mark(marks, spell)
            spell = Spell(now, now) if spell.since is None else spell
        elif baseline and (known.run is known.risk or not _is_above(*known.run.at(now))):
            # Where both are 0, that may be for an instant only.
            marks = _with_mark(marks, Spell(next_tick(now)))
        self._records[mode] = _Record(record.last_report, marks, known)
        is_live = record.last_report <= now
        return Present(spell, frequency, baseline, known.risk if is_live else risk_curve(forecast, mode, now))

    def _record(self, mode: str) -> _Record:
        return self._records.get(mode) or _Record(self._last_report)

    def _until(self, forecast: Forecast, mode: str, now: float, known: list[_Known]) -> Spell:
        """Add up from the last mark. If that is far back, try later starts first: the spell may be young."""
        mark = next((mark for mark in reversed(self._record(mode).marks) if mark.time <= now), Spell(0.0))
        budget, window = forecast.compiled.tree.modes[mode].risk_budget, _MINUTE
        while True:
            spell = first = mark if now - mark.time <= _GROWTH * window else Spell(now - window)
            for profile in self._profiles(forecast, mode, first.time, now, known):
                effort.check()
                spell = standing(list(spells_in(profile, spell, budget)), profile.end)
            if first is mark or spell.since != first.time:
                return spell
            window *= _GROWTH

    def _profiles(
        self, forecast: Forecast, mode: str, start: float, end: float, known: list[_Known]
    ) -> Iterator[Profile]:
        """The risk that was run on [start, end), in order."""
        while start < end:
            if usable := [each for each in known if each.start <= start < each.end]:
                until = min(end, usable[0].end)
                yield usable[0].run.profile(start, until)
            else:
                until = min([end, *(each.start for each in known if start < each.start < each.end)])
                past, events, take = self._rewound(forecast, mode, start)
                yield from (each.profile() for each in run_through(past, events, [mode], start, until, take))
            start = until

    def _rewound(self, forecast: Forecast, mode: str, time: float) -> Replay:
        cone = set(forecast.compiled.tree.cone([mode]))

        def bears(track: Track) -> bool:
            return self._has_observations or track[1] in cone or track[0] in ("action", "circumstance")

        if self.rewinding is not None:
            return self.rewinding(to_seconds(time), bears)
        past = forecast.fork()
        return Replay(past, take_back(past, to_seconds(time), bears), past.apply)


def as_of(forecast: Forecast, mode: str, now: float) -> Forecast:
    """The forecast that a mode's frequency is read from: that without the reports dated after `now`."""
    return forecast.follower(Spells).as_of(forecast, mode, now)


def _known(forecast: Forecast, mode: str, now: float, start: float) -> _Known:
    risk = risk_curve(forecast, mode, now)
    start = max(start, min(now, to_ticks(forecast.evidence.folded_until())))
    both = forecast.histories, baseline_of(forecast).histories
    end = min(each.good_until for each in both)
    if not any(each.is_crediting for each in both):
        return _Known(risk, start, risk, start, end)
    if risk.is_normal_from(start):
        return _Known(risk, now, risk, start, end)
    run = risk_curve(forecast.fork(), mode, credits_all_before(next_tick(now)))
    return _Known(risk, now, run, start, end)


def _is_above(frequency: float, baseline: float) -> bool:
    return frequency > baseline * (1 + SAME)


def _with_mark(marks: tuple[Spell, ...], new: Spell) -> tuple[Spell, ...]:
    """Marks lie the further apart the older they are, so a late event costs in proportion to its lateness."""
    while marks and marks[-1].time >= new.time:
        marks = marks[:-1]
    marks = (*marks, new)
    if len(marks) <= _MOST_MARKS:
        return marks
    now = marks[-1].time
    spare = min(
        range(1, len(marks) - 1),
        key=lambda place: (marks[place + 1].time - marks[place - 1].time) / (now - marks[place].time),
    )
    return marks[:spare] + marks[spare + 1 :]
