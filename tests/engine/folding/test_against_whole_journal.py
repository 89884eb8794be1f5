"""Folding never changes an assessment: the reference keeps every event, and folds none."""

from bisect import bisect_right
from dataclasses import asdict

import numpy as np
import pytest

from riskmon.engine.assessment import date_at
from riskmon.engine.ticks import SECOND, to_ticks
from riskmon.model.events import Event
from riskmon.model.units import parse_time
from riskmon.monitor.alarms.findings import finding_of
from riskmon.monitor.plant import assessment_of
from riskmon.monitor.standing import Moment
from tests.support.answers import assert_known
from tests.support.long_histories import Journaled, RandomHistory

pytestmark = pytest.mark.usefixtures("small_chunks")
ORIGIN = parse_time("2027-01-01T00:00:00Z")


def shown(forecast, age, is_live):
    """All that a user sees of each mode, with its alarm's `why` where the age is the present."""
    names = list(forecast.compiled.tree.model.modes)
    assessment = assessment_of(forecast, names, age, None, "m", 0)
    plain = assessment.to_dict()
    for name, mode in plain["modes"].items():
        if mode.pop("fpe_tolerance"):  # where steps only follow a curve, they may fall elsewhere
            del mode["fpe"]
        mode["watch"] = {point["mode"]: point for point in mode["watch"] if point["importance"] > 1e-9}
        if is_live and name in forecast.compiled.tree.monitored:
            finding = finding_of(forecast, name, assessment.modes[name], date_at(ORIGIN, age), ORIGIN, [])
            mode["why"] = repr((finding.why, finding.applied))
    return plain


def standing(forecast, age):
    """Of a plant that has no event dated later. Before such an event, a repeat may stand for its twin."""
    return asdict(Moment(forecast, age, ORIGIN).standing(0))


def past(forecast, target, age):
    """Its probability in the middle of every second so far."""
    return forecast.curve(target, to_ticks(age)).chances((np.arange(age // 1) + 0.5) * SECOND)[0]


def assert_same(whole, folded, age, is_live=True):
    assert_known(shown(whole, age, is_live), shown(folded, age, is_live))
    modes = list(whole.compiled.tree.model.modes)
    for target in {*modes, *(gate for mode in modes for gate in whole.compiled.gates_below(mode))}:
        known, found = past(whole, target, age), past(folded, target, age)
        assert not np.flatnonzero(~np.isclose(found, known, 1e-7, 1e-15)).tolist(), target


def live_through(seed, symptoms, steps=300):
    history = RandomHistory(seed, symptoms)
    plant, chance = Journaled(history.model()), history.random
    for step in range(1, steps + 1):
        plant.take(
            *(history.next_event(plant.journal) for _ in range(chance.choice([1, 1, 3]))), age=history.age
        )
        forecast, draw = plant.state.forecast, chance.random()
        if draw < 0.4:
            plant.fold()
        elif draw < 0.5:
            assessment_of(forecast, forecast.compiled.tree.monitored, history.age, None, "m", 0)
        elif draw < 0.52:
            plant.restart()
        elif draw < 0.523:
            plant.change_model(history.model())
        elif draw < 0.54:
            plant.state = plant.state.fork()
        if step % 60 == 0:
            assert_same(plant.whole(), plant.state.forecast, history.age)
    later = history.age + 5
    assert_known(standing(plant.whole(), later), standing(plant.state.fork().forecast, later))
    then = chance.uniform(0, history.age) // 1
    assert_same(plant.whole(), plant.state.readable_from(then).forecast, then, is_live=False)

    count, known = bisect_right(plant.arrivals, then), plant.state.as_known_before(then)
    for event in plant.journal[known.revision : count]:
        known.take(event)
    known.resolve_late_events(plant.reread)
    assert_same(plant.whole(count), known.forecast, then)

    supposed = Event("present", history.leaves[0], then + 0.5, seq=len(plant.journal) + 1)
    assert_same(plant.whole(more=[supposed]), plant.state.supposing([supposed], plant.reread), history.age)
    assert_same(plant.whole(), plant.state.forecast, history.age)


@pytest.mark.parametrize("seed", range(5))
def test_late_events_retractions_restarts_and_model_changes(seed):
    live_through(seed, symptoms=seed % 3 != 1)


@pytest.mark.long
@pytest.mark.parametrize(
    "seed", [8, 75, 306, 364, 452, 476, 593, 640, 706, 831, 1163, 2081, 3486, *range(1000, 1040)]
)
def test_many_more_of_them(seed):
    """The first few have each found a fault."""
    live_through(seed, symptoms=seed % 3 != 1)
