"""Drawing up the account of a period from a plant's events.

Each moment counts with what was known at that moment, so a later proof test does not erase it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence

from riskmon.engine.forecast import Forecast
from riskmon.engine.results import BANDS
from riskmon.engine.risk.measure import initiators_below
from riskmon.engine.risk.past import run_through
from riskmon.engine.risk.profile import Profile, Span
from riskmon.engine.risk.risk_curve import bands_of, increase_of
from riskmon.engine.sources.evidence import order
from riskmon.engine.targets import Target
from riskmon.engine.ticks import to_seconds, to_ticks
from riskmon.model.events import Event, Track, applies_to
from riskmon.model.observations import formula_of
from riskmon.model.units import YEAR
from riskmon.monitor.display.profiles import (
    joined,
    peak_of,
    series_of,
    shared_time,
    spans_from_band,
    time_in_bands,
    worst_band,
)
from riskmon.monitor.display.words import listing
from riskmon.monitor.masking import hidden_probability
from riskmon.monitor.report.causes import Episode, episodes_of
from riskmon.monitor.report.period import Period
from riskmon.monitor.report.results import Cause, Gap, HiddenPeak, ModeReport, Report, Share, Spell
from riskmon.monitor.state import PlantState

CAUSES_OF_A_SPELL = 20
NO_RECORD = "events alone do not say when the monitor was down or in doubt, so every hour counts as watched"

Progress = Callable[[str], None]


def past_profiles(
    plant: Forecast,
    events: Sequence[Event],
    modes: Sequence[str],
    period: Period,
    progress: Progress,
    hidden: dict[str, HiddenPeak] | None = None,
) -> dict[str, Profile]:
    """`plant` lends only its model and figures. `events` stand, apply to the model, and are in order.

    `hidden` is filled in for the hazards whose frequency was masked at some time.
    """
    state = PlantState(Forecast(plant.compiled, parameters=plant.parameters))
    taken: dict[Track, list[Event]] = {}
    last = max((event.seq for event in events), default=0)

    def reread(track: Track, age: float) -> list[Event]:
        known = taken.get(track, [])
        return known[max(0, bisect_left(known, age, key=lambda event: event.at) - 1) :]

    def take(event: Event) -> list[Target]:
        taken.setdefault(event.track, []).append(event)
        targets = state.take(event)
        state.revision = last  # They come by date, not by number, and none of them is only supposed.
        state.resolve_late_events(reread)
        return targets

    def counted() -> Iterator[Event]:
        for number, event in enumerate(events):
            progress(f"Going through event {number + 1:,} of {len(events):,}")
            yield event

    parts: dict[str, list[Profile]] = {mode: [] for mode in modes}
    span = to_ticks(period.start), to_ticks(period.end)
    for stretch in run_through(state.forecast, counted(), modes, *span, take):
        parts[stretch.mode].append(profile := stretch.profile())
        if hidden is not None:
            middles = ((profile.starts + profile.ends) / 2).round()
            chances = hidden_probability(stretch.risk.measure, stretch.risk.baseline, middles)
            if chances.max() > (hidden[stretch.mode].probability if stretch.mode in hidden else 0):
                since = period.date(to_seconds(float(profile.starts[chances.argmax()])))
                hidden[stretch.mode] = HiddenPeak(float(chances.max()), since)
    return {mode: joined(some) for mode, some in parts.items()}


def in_order(events: Iterable[Event], plant: Forecast, end: float) -> list[Event]:
    """Of some events that stand, those which bear on the time before an age."""
    tree = plant.compiled.tree
    return sorted((event for event in events if event.at < end and applies_to(event, tree)), key=order)


def draw_up(
    plant: Forecast,
    id: str,
    events: Iterable[Event],
    period: Period,
    modes: Sequence[str] | None = None,
    gaps: Sequence[Gap] | None = None,
    progress: Progress = lambda text: None,
) -> Report:
    """`events` are all that stand. `gaps` lie in the period; None if nobody knows of them."""
    tree, standing = plant.compiled.tree, in_order(events, plant, period.end)
    hidden: dict[str, HiddenPeak] = {}
    profiles = past_profiles(plant, standing, modes or list(tree.monitored), period, progress, hidden)
    episodes, unwatched = episodes_of(standing, tree), _merged(gaps or ())
    found = {}
    for number, (name, profile) in enumerate(profiles.items(), 1):
        progress(f"Adding up hazard {number} of {len(profiles)}")
        found[name] = _Account(plant, name, profile, period, episodes).report(unwatched, hidden.get(name))

    def attention(name: str) -> tuple[bool, bool, int, float, float]:
        mode, severity = found[name], tree.monitored.get(name, 0.0)
        is_over = any(spell.over_budget for spell in mode.spells)
        return (
            mode.is_above_tolerable,
            is_over,
            BANDS.index(mode.band),
            severity,
            mode.added or mode.increase or 0,
        )

    warnings = [NO_RECORD] if gaps is None else []
    if struck := list(dict.fromkeys(each.subject for mode in found.values() for each in mode.struck)):
        warnings.append(
            f"initiating events struck in this period ({listing(struck)}). A frequency counts only those"
            " still to come, so it falls while one is present: the demand itself is not in these figures"
        )
    return Report(
        format=1,
        plant=id,
        model_hash=tree.hash,
        start=period.date(period.start),
        end=period.date(period.end),
        warnings=warnings,
        gaps=list(gaps or ()),
        unwatched_s=None if gaps is None else round(to_seconds(sum(b - a for a, b in unwatched)), 3),
        modes={name: found[name] for name in sorted(found, key=attention, reverse=True)},
    )


def _merged(gaps: Iterable[Gap]) -> list[Span]:
    return _union((to_ticks(gap.start.age_s), to_ticks(gap.end.age_s)) for gap in gaps)


def _union(spans: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def _subject(episode: Episode) -> str:
    subject = episode.event.subject
    formula = formula_of(subject) if episode.kind == "symptom" else subject
    return formula if isinstance(formula, str) else " / ".join(sorted(episode.modes))


class _Account:
    """One hazard's profile, with the abnormal things that bore on it."""

    def __init__(
        self, plant: Forecast, name: str, profile: Profile, period: Period, episodes: Iterable[Episode]
    ) -> None:
        tree = plant.compiled.tree
        self._profile, self._period, self._mode = profile, period, tree.modes[name]
        self._initiators, self._bands = set(initiators_below(plant.compiled, name)), bands_of(tree, name)
        self._spans = spans_from_band(profile, self._bands)
        below = set(tree.cone([name]))
        self._episodes = [
            each for each in episodes if not below.isdisjoint(each.modes) and not self._helps(each)
        ]

    def _helps(self, episode: Episode) -> bool:
        """An action or a circumstance that lowered the risk as it began is no cause of a spell."""
        profile, start = self._profile, to_ticks(episode.start)
        cell = int(profile.starts.searchsorted(start))
        if episode.kind not in ("action", "circumstance") or not 0 < cell < len(profile.starts):
            return False
        before, after = profile.values[0, cell - 1, -1], profile.values[0, cell, 0]
        return bool(profile.starts[cell] == start and after < before * (1 - 1e-6))

    def report(self, unwatched: Sequence[Span], hidden: HiddenPeak | None) -> ModeReport:
        profile, period, is_frequency = self._profile, self._period, bool(self._initiators)
        years, expected, normal = (period.end - period.start) / YEAR, profile.expected, profile.normal
        bands = time_in_bands(self._spans)
        blind = sum(end - start - shared_time(self._spans[1], start, end) for start, end in unwatched)
        bands["unknown"] = round(to_seconds(blind), 3)
        bands["green"] = max(0.0, round(bands["green"] - bands["unknown"], 3))
        spells, shares = self._spells()
        tolerable = self._mode.tolerable if is_frequency else None
        return ModeReport(
            measure="frequency_per_year" if is_frequency else "probability",
            expected=expected if is_frequency else None,
            normal=normal if is_frequency else None,
            added=profile.added() if is_frequency else None,
            rate_per_year=expected / years if is_frequency else None,
            tolerable_per_year=None if tolerable is None else float(f"{tolerable * YEAR:.14g}"),
            risk_budget=self._mode.risk_budget if is_frequency else None,
            mean_probability=None if is_frequency else expected / years,
            mean_baseline=None if is_frequency else normal / years,
            increase=increase_of(expected, normal),
            peak=peak_of(profile, self._bands, period.origin),
            band=worst_band(self._spans, profile.start, profile.end),
            time_in_band_s=bands,
            spells=spells,
            causes=shares,
            struck=[
                self._cause(each)
                for each in self._episodes
                if each.kind in ("fault", "outage")
                and each.modes & self._initiators
                and each.end > period.start
            ],
            hidden_peak=hidden,
            profile=series_of(profile),
        )

    def _cause(self, episode: Episode) -> Cause:
        event, period = episode.event, self._period
        return Cause(
            kind=episode.kind,
            subject=_subject(episode),
            state=event.kind.removeprefix("observed_"),
            start=period.date(episode.start),
            end=period.date(episode.end) if episode.end <= period.end else None,
            id=event.details.job.id if event.details.job else event.id,
            comment=event.details.comment,
        )

    def _spells(self) -> tuple[list[Spell], list[Share]]:
        """Each spell with its causes, and each cause with what was added in all its spells."""
        profile, spans = self._profile, self._profile.spells()
        starts, ends = [start for start, _ in spans], [end for _, end in spans]
        during: list[list[tuple[float, Episode]]] = [[] for _ in spans]
        times: dict[tuple[str, str], tuple[Episode, list[Span], list[Span]]] = {}
        for episode in self._episodes:
            first, last = to_ticks(episode.start), to_ticks(min(episode.end, self._period.end))
            for n in range(bisect_right(ends, first), bisect_left(starts, last)):
                shared = max(first, starts[n]), min(last, ends[n])
                during[n].append((profile.added(*shared), episode))
                _, whole, parts = times.setdefault((episode.kind, episode.event.subject), (episode, [], []))
                whole.append((first, last))
                parts.append(shared)
        shares = []
        for episode, whole, parts in times.values():
            cause, parts = self._cause(episode), _union(parts)
            duration = round(to_seconds(sum(end - start for start, end in parts)), 3)
            added = sum(profile.added(*part) for part in parts)
            shares.append(Share(cause.kind, cause.subject, cause.state, len(set(whole)), duration, added))
        spells = [self._spell(*span, causes) for span, causes in zip(spans, during, strict=True)]
        return spells, sorted(shares, key=lambda share: -share.added)

    def _spell(self, start: float, end: float, during: list[tuple[float, Episode]]) -> Spell:
        causes = [episode for _, episode in sorted(during, key=lambda each: -each[0])[:CAUSES_OF_A_SPELL]]
        if not any(episode.start <= to_seconds(start) + 1 for episode in causes):
            causes += self._aftermath(to_seconds(start))
        added, budget = self._profile.added(start, end), self._mode.risk_budget
        is_frequency = bool(self._initiators)
        return Spell(
            start=self._period.date(to_seconds(start)),
            end=self._period.date(to_seconds(end)),
            added=added if is_frequency else None,
            mean_probability=None if is_frequency else self._mean(start, end),
            band=worst_band(self._spans, start, end),
            over_budget=is_frequency and budget is not None and added >= budget,
            causes=list(map(self._cause, causes)),
        )

    def _aftermath(self, age: float) -> list[Episode]:
        """The episode that ended last before a spell. Through a delay or wear, it may be the cause."""
        before = bisect_right(self._episodes, age, key=lambda each: each.start)
        return sorted(self._episodes[max(0, before - 50) : before], key=lambda each: each.end)[-1:]

    def _mean(self, start: float, end: float) -> float:
        whole = self._profile
        cells = slice(whole.ends.searchsorted(start, "right"), whole.starts.searchsorted(end))
        values = whole.values[:, cells] * [[[1]], [[0]]]
        return Profile(whole.starts[cells], whole.ends[cells], values).added(start, end) / (
            to_seconds(end - start) / YEAR
        )
