"""What lowers a mode's risk most: repairs, returns to service, actions, and putting off planned work."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riskmon.engine import effort
from riskmon.engine.forecast import Forecast
from riskmon.engine.results import Remedy, Step, StepKind
from riskmon.engine.risk.baseline import baseline_of
from riskmon.engine.risk.measure import initiators_below, measure_of
from riskmon.engine.risk.profile import SAME
from riskmon.engine.risk.risk_curve import band_of, bands_of, increase_of
from riskmon.engine.sources.rows import chance_of
from riskmon.engine.ticks import to_seconds
from riskmon.model.events import Event

MOST_REMEDIES = 5
MOST_TRIED = 100
"""Of the steps that could be taken. The faults and outages come before the actions."""


class _Option(NamedTuple):
    """A step, as an event to suppose or to leave out."""

    kind: StepKind
    event: Event


class _Trial:
    """Tries options out on a fork of a forecast, for one mode and one moment."""

    def __init__(self, forecast: Forecast, mode: str, now: float, time: float) -> None:
        self._forecast, self._fork = forecast, forecast.fork()
        self._mode, self._now, self._time = mode, now, time
        self._baseline = measure_of(baseline_of(forecast), mode, now).at(time)

    def _renews(self, option: _Option) -> bool:
        """Nothing but a repair moves the baseline."""
        actions = self._forecast.compiled.model.actions
        return option.kind == "repair" or (
            option.kind == "apply" and bool(actions[option.event.subject].repairs)
        )

    def remedy(self, options: Sequence[_Option], to_beat: float) -> Remedy:
        """Unless it leaves less than `to_beat`, only that figure is worked out."""
        effort.check()
        fork, tree = self._fork, self._fork.compiled.tree
        targets = [
            target
            for kind, event in options
            for target in (fork.withdraw if kind == "postpone" else fork.apply)(event)
        ]
        measure, baseline = measure_of(fork, self._mode, self._now).at(self._time), self._baseline
        if measure < to_beat and any(self._renews(option) for option in options):
            baseline = measure_of(baseline_of(fork), self._mode, self._now).at(self._time)
        is_worth_it = measure < to_beat and any(kind in ("apply", "revert") for kind, _ in options)
        others = {name for name in targets if isinstance(name, str) and name in tree.monitored}
        worsens = sorted(filter(self._is_worse, others - {self._mode})) if is_worth_it else []
        for kind, event in options:
            (fork.apply if kind == "postpone" else fork.withdraw)(event)
        increase = increase_of(measure, baseline)
        steps = [Step(kind, event.subject, event.id) for kind, event in options]
        takes = max(tree.model.actions[e.subject].takes if kind == "apply" else 0.0 for kind, e in options)
        return Remedy(steps, measure, increase, band_of(increase, bands_of(tree, self._mode)), takes, worsens)

    def _is_worse(self, mode: str) -> bool:
        """Once every delay has run."""

        def figures(forecast: Forecast) -> Iterator[float]:
            yield forecast.timeless_curve(mode, self._now).at(self._time)
            if initiators_below(forecast.compiled, mode):
                yield measure_of(forecast, mode, self._now).at(self._time)

        pairs = zip(figures(self._forecast), figures(self._fork), strict=True)
        return any(after > before * (1 + SAME) for before, after in pairs)


def remedies(forecast: Forecast, mode: str, now: float, time: float | None = None) -> list[Remedy]:
    """The best first, each with what it would leave at `time`: by default now, else a moment ahead.

    Each is one step, as if it took effect now. Where no repair or return to service is enough alone, those
    that are needed together make one more.
    """
    time = now if time is None else time
    before = measure_of(forecast, mode, now).at(time) * (1 - SAME)
    options = list(_options(forecast, mode, now, time))[:MOST_TRIED]
    if not options:
        return []
    trial = _Trial(forecast, mode, now, time)
    tried = {(option,): trial.remedy([option], before) for option in options}
    found: dict[tuple[_Option, ...], Remedy] = {
        key: each for key, each in tried.items() if each.leaves < before
    }
    restoring = [option for option in options if option.kind != "apply"]
    if len(restoring) > 1 and all(
        (option,) not in found or found[option,].band != "green" for option in restoring
    ):
        together = trial.remedy(restoring, before)
        for option in list(restoring):
            fewer = [other for other in restoring if other is not option]
            if fewer and (without := trial.remedy(fewer, before)).leaves <= together.leaves * (1 + SAME):
                restoring, together = fewer, without
        if together.leaves < before:
            found[tuple(restoring)] = together
    actions = forecast.compiled.model.actions

    def rank(key: tuple[_Option, ...]) -> tuple[float, float]:
        cost = sum(actions[event.subject].cost for kind, event in key if kind == "apply")
        return float(f"{found[key].leaves:.9g}"), cost

    return [found[key] for key in sorted(found, key=rank)[:MOST_REMEDIES]]


def _options(forecast: Forecast, mode: str, now: float, time: float) -> Iterator[_Option]:
    compiled, evidence, age = forecast.compiled, forecast.evidence, to_seconds(now)
    seq = evidence.last_seq + 1
    for name in sorted(evidence.reported.intersection(compiled.tree.cone([mode]))):
        if evidence.diagnosis(name, age):
            yield _Option("repair", Event("repaired", name, age, seq=seq))
        outages = forecast.histories.part(name).outages
        if chance_of(outages, now)[0]:
            yield _Option("return", Event("in_service", name, age, seq=seq))
        for event in evidence.events(("service", name)) if time > now and chance_of(outages, time)[0] else ():
            is_under_way = event.details.until is None or event.details.until > to_seconds(time)
            if event.kind == "out_of_service" and age < event.at <= to_seconds(time) and is_under_way:
                yield _Option("postpone", event)
    actions = compiled.actions_on(mode)
    applied = [name for name in actions if compiled.model.actions[name].sets and evidence.in_force(name, age)]
    yield from (_Option("revert", Event("reverted", name, age, seq=seq)) for name in applied)
    yield from (
        _Option("apply", Event("applied", name, age, seq=seq)) for name in actions if name not in applied
    )
