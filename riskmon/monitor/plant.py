"""A plant as the library offers it: a model, an id, an origin, and the events taken in so far."""

from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

from riskmon.engine.analysis import Analysis, BowTies, analyze, bow_ties
from riskmon.engine.assessment import assess_mode, date_at, warnings_of
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.observations.causes import symptoms_of
from riskmon.engine.results import Assessment
from riskmon.engine.uncertainty.sampling import DEFAULT_TRIALS, Sampling
from riskmon.model.errors import InputError, quoted
from riskmon.model.event_payloads import check_event
from riskmon.model.events import MAX_AGE
from riskmon.model.figures import read_figures
from riskmon.model.schema import Model
from riskmon.model.units import parse_age, parse_time
from riskmon.monitor.ledger import Ledger
from riskmon.monitor.report.account import draw_up
from riskmon.monitor.report.period import Period
from riskmon.monitor.report.results import Report
from riskmon.monitor.standing import Moment, overdue_warnings

Instant = str | datetime | timedelta
"""An age ("2000h", or a timedelta), or a time (RFC 3339, or a datetime with a zone)."""


def age_of(instant: Instant, origin: datetime | None) -> float:
    """In seconds. Raises InputError."""
    try:
        age = instant.total_seconds() if isinstance(instant, timedelta) else parse_age(instant, origin)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not 0 <= age <= MAX_AGE:
        raise InputError(f"{quoted(instant)} is before the origin, or more than 100,000 years after it")
    return round(age, 6)


def assessment_of(
    forecast: Forecast, modes: Iterable[str], age: float, origin: datetime | None, plant: str, revision: int
) -> Assessment:
    outcomes = {mode: assess_mode(forecast, mode, age, origin) for mode in modes}
    warnings = warnings_of(forecast, age) + overdue_warnings(Moment(forecast, age, origin))
    warnings += [text for each in outcomes.values() for text in each.warnings]
    assessments = {mode: outcome.assessment for mode, outcome in outcomes.items()}
    model_hash = forecast.compiled.tree.hash
    symptoms = symptoms_of(forecast, age, origin)
    return Assessment(1, plant, revision, model_hash, date_at(origin, age), warnings, assessments, symptoms)


class Plant:
    """A model and the events on it. It reads no clock and keeps nothing on disk. One thread at a time may
    use it."""

    def __init__(
        self,
        model: Model,
        *,
        id: str | None = None,
        origin: str | datetime | None = None,
        figures: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        """`origin` is the time of age 0. Without it, events and dates have ages only.

        `figures` are this plant's own priors, frequencies and part ages, by mode, as a config gives them.
        """
        try:
            self._origin = None if origin is None else parse_time(str(origin))
        except ValueError as error:
            raise InputError(f"origin: {error}") from None
        self._id = id or model.name
        compiled = CompiledModel(model)
        parameters = compiled.with_figures(read_figures(figures or {}, compiled.tree))
        self._forecast = Forecast(compiled, parameters=parameters)
        self._ledger = Ledger(self._forecast)

    def apply(self, *events: Mapping[str, Any]) -> None:
        """Take in events, in their JSON form, each with its `at`. If one raises EventError, none is taken."""
        tree = self._forecast.compiled.tree
        self._ledger.take([check_event(event, tree, self._origin, None) for event in events])

    def assess(self, at: Instant, *, all: bool = False) -> Assessment:
        """The monitored modes as seen from `at`; with `all`, every named mode."""
        tree = self._forecast.compiled.tree
        modes = tree.model.modes if all else tree.monitored
        age = age_of(at, self._origin)
        return assessment_of(self._forecast, modes, age, self._origin, self._id, len(self._ledger.events))

    def analyze(
        self,
        at: Instant,
        *,
        mode: str | None = None,
        uncertainty: bool = False,
        trials: int = DEFAULT_TRIALS,
        seed: int = 0,
        progress: Callable[[str], None] | None = None,
    ) -> Analysis:
        """Cut sets, importances and the best repairs, of one mode or of all the monitored.

        With `uncertainty`, also the spread of each mode's figures over so many `trials`. `progress` is called
        with a line of text now and then.
        """
        sampling = Sampling(trials, seed) if uncertainty else None
        modes = self._forecast.compiled.tree.monitored if mode is None else [mode]
        age = age_of(at, self._origin)
        return analyze(
            self._forecast, modes, age, self._origin, self._id, len(self._ledger.events), progress, sampling
        )

    def barriers(self, at: Instant, *, mode: str | None = None) -> BowTies:
        """The scenarios and barriers of one mode, or of all the monitored that have a frequency."""
        modes = self._forecast.compiled.tree.monitored if mode is None else [mode]
        age = age_of(at, self._origin)
        return bow_ties(self._forecast, modes, age, self._origin, self._id, len(self._ledger.events))

    def report(self, start: Instant, end: Instant) -> Report:
        """The account of a period: how much risk was run, and why."""
        period = Period(age_of(start, self._origin), age_of(end, self._origin), self._origin)
        return draw_up(self._forecast, self._id, self._ledger.standing(), period)
