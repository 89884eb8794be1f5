"""Thinning and snapshots never change an assessment: the reference takes in every event, and drops none."""

import random

import pytest

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.document import Document
from riskmon.model.events import Event
from riskmon.model.validation import build_model
from riskmon.monitor.plant import assessment_of
from tests.support.answers import assert_known
from tests.support.long_histories import Journaled

MODES = {
    "plain": {},
    "steps": {"fpe": {"100s": 0.3, "400s": 1, "900s": 0.2}},
    "sure": {"probability": 1},
    "worn": {"exponential": {"mttf": "300000h"}, "load": {"min": 0, "max": 1}},
    "aged": {"weibull": {"shape": 2, "scale": "9000h"}},
    "forced": {"probability": 0.1},
    "held": {
        "severity": 1,
        "cause": {"memory": {"of": {"or": ["plain", "steps"]}, "for": "150s", "at_least": 0.5}},
    },
    "late": {"severity": 2, "cause": {"delay": {"of": {"or": ["steps", "worn", "aged"]}, "by": "200s"}}},
    "mixed": {"severity": 3, "cause": {"vote": {"at_least": 2, "of": ["sure", "forced", "held"]}}},
}
ACTIONS = {
    "on": {"sets": {"forced": True}},
    "off": {"sets": {"forced": False}},
    "block": {"sets": {"sure": False}},
    "renew": {"repairs": ["steps"]},
}
COMPILED = CompiledModel(
    build_model(Document({"name": "m", "danger_threshold": 0.5, "modes": MODES, "actions": ACTIONS}))
)


def assessed(forecast, age):
    return assessment_of(forecast, MODES, age, None, "m", 0).to_dict()


def assert_same(forecast, events, age):
    whole = Forecast(COMPILED)
    for event in events:
        whole.apply(event)
    known, found = assessed(whole, age), assessed(forecast, age)
    for assessment in (known, found):
        for mode in assessment["modes"].values():
            if mode.pop("fpe_tolerance"):  # where steps only follow a curve, they may fall elsewhere
                del mode["fpe"]
    assert_known(known, found)


def random_report(chance, subject):
    if subject in ACTIONS:
        return chance.choice(["applied", "reverted"]), None
    if subject == "worn" and chance.random() < 0.4:
        return "load", chance.choice([0.0, 0.5])
    kind = chance.choice(["present", "present", "absent", "absent", "repaired", "unknown"])
    return kind, chance.choice([None, 0.4, 0.7]) if kind == "present" else None


@pytest.mark.parametrize("seed", range(60))
def test_runs_of_repeats_and_late_events(seed):
    chance, kept, age = random.Random(seed), Journaled(COMPILED), 0.0
    subjects = chance.sample([*MODES, *ACTIONS], 4)
    reports = {subject: random_report(chance, subject) for subject in subjects}
    for step in range(1, 241):
        age += chance.choice([0, 1, 5, 20])
        subject = chance.choice(subjects)
        if chance.random() < 0.06:
            reports[subject] = random_report(chance, subject)
        (kind, value), at = reports[subject], age
        if chance.random() < 0.05:
            (kind, value), at = random_report(chance, subject), float(chance.randint(0, int(age)))
        kept.take(Event(kind, subject, at, value))
        if chance.random() < 0.02:
            kept.restart()
        if step % 40 == 0:
            assert_same(kept.state.forecast, kept.journal, age)
    kind, value = random_report(chance, subjects[0])
    supposed = Event(kind, subjects[0], age // 2 + 0.5, value)
    assert_same(kept.state.supposing([supposed], kept.reread), [*kept.journal, supposed], age)
    assert_same(kept.state.forecast, kept.journal, age)


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "subject", "value"),
    [
        ("present", "plain", None),
        ("present", "steps", 0.6),
        ("present", "worn", 0.6),
        ("absent", "steps", None),
        ("absent", "sure", None),
        ("absent", "aged", None),
        ("unknown", "steps", None),
        ("repaired", "steps", None),
        ("repaired", "aged", None),
        ("load", "worn", 0.5),
        ("applied", "block", None),
        ("reverted", "on", None),
    ],
)
def test_a_report_repeated_every_second_takes_no_more_room_in_time(kind, subject, value):
    kept, sizes = Journaled(COMPILED), []
    for start in (0, 2000):
        kept.take(*(Event(kind, subject, float(at), value) for at in range(start, start + 2000)))
        kept.fold()
        sizes.append(kept.state.size)
    assert max(sizes) < 400
    assert_same(kept.state.forecast, kept.journal, 4000.0)


def test_an_onset_however_far_in_the_past_reads_only_its_neighbours():
    kept = Journaled(COMPILED)
    kept.take(*(Event("absent", "aged", float(at)) for at in range(5000)))
    kept.take(Event("present", "aged", 89.5))
    assert kept.events_read == 5  # the report before, itself, and the three after


def test_events_on_a_removed_mode_are_counted_and_reported():
    kept = Journaled(COMPILED)
    kept.take(Event("present", "gone", 1.0), Event("absent", "gone", 2.0))
    kept.restart()
    [warning] = kept.state.warnings()
    assert warning.startswith('2 state event(s) on "gone" are kept')
