"""What a long history may cost, counted in events and records. The benchmark `uptime` has the times."""

import math

import pytest
from pytest import approx

from riskmon.engine.byte_cache import ByteCache
from riskmon.engine.folding.archive import LostRecord
from riskmon.engine.sources.retractions import Retractions
from riskmon.model.events import Details, Event, aimed
from riskmon.monitor.plant import assessment_of
from tests.support.long_histories import Journaled, compile_model

COUNT, MTTF = 12_000, 1e6
COMPILED = compile_model(
    {
        "danger_threshold": 0.5,
        "circumstances": {"storm": {"multiplies": {"line": 10}}},
        "modes": {
            "pump": {"exponential": {"mttf": f"{MTTF}s"}, "load": {"min": 0, "max": 1}, "severity": 1},
            "line": {"exponential": {"mttf": f"{MTTF}s"}, "severity": 1},
            "stirrer": {"severity": 1},
            "spoilt": {
                "cause": {"memory": {"of": {"or": ["stirrer", "pump"]}, "at_least": 0.5, "for": "2s"}}
            },
        }
        | {"lost": {"cause": "spoilt", "severity": 1}},
    }
)
FEEDS = {
    "flaps": lambda n: Event(("absent", "present")[n % 2], "stirrer", n),
    "wavering": lambda n: Event("present", "stirrer", n, (0.2, 0.4, 0.6)[n % 3]),
    "loads": lambda n: Event("load", "pump", n, (0.25, 0.75)[n % 2]),
    "checks": lambda n: Event("absent", "pump", n, details=Details(coverage=0.6)),
    "storms": lambda n: Event(("off", "on")[n % 2], "storm", n),
}


def assessed(plant, age=COUNT):
    return assessment_of(plant.state.forecast, COMPILED.tree.monitored, age, None, "m", 0).modes


def fed(feed, monkeypatch):
    """Restarted, with nothing of its archive at hand."""
    plant = Journaled(COMPILED)
    for start in range(0, COUNT, 2000):
        plant.take(*(FEEDS[feed](n) for n in range(start, start + 2000)))
        plant.fold()
    assessed(plant)
    monkeypatch.setattr("riskmon.engine.folding.archive._cache", ByteCache(2**24))
    plant.restart()
    assessed(plant)
    return plant


@pytest.mark.parametrize(
    ("feed", "mode", "known"),
    [
        ("flaps", "stirrer", 1),
        ("wavering", "stirrer", 0.6),
        ("loads", "pump", -math.expm1(-0.5 * COUNT / MTTF)),
        ("checks", "pump", -math.expm1(-(0.4 * COUNT + 0.6) / MTTF)),
        ("storms", "line", -math.expm1(-5.5 * COUNT / MTTF)),
    ],
)
def test_a_restart_holds_and_reads_little(feed, mode, known, monkeypatch):
    plant = fed(feed, monkeypatch)
    assert assessed(plant)[mode].probability == approx(known, rel=1e-9)
    assert plant.state.size < 400
    assert len(plant.state.forecast.curve("lost", COUNT * 1e6).table.pieces) < 400
    assert plant.records_read <= 8


@pytest.mark.parametrize("feed", ["flaps", "wavering"])
def test_a_report_that_rewrites_a_prior_does_not_read_the_flaps_beside_it(feed, monkeypatch):
    plant = fed(feed, monkeypatch)
    plant.records_read = 0
    plant.take(Event("absent", "pump", COUNT))
    assert assessed(plant)["lost"].probability == 0
    assert plant.records_read <= 32  # the bands of each folded row, but none of the blocks inside


def test_a_retraction_long_ago_latches_a_gate_and_reads_only_around_itself(monkeypatch):
    """Without the healthy report at 1,000 s, the fault of 999 s lasts 3 s, and the gate asks for 2."""
    plant = fed("flaps", monkeypatch)
    plant.take(aimed(Event("retract", "", COUNT, 1001), [plant.journal[1000]]))
    assert assessed(plant)["lost"].danger_date.age_s == 1001
    assert plant.events_read < 10
    plant.take(aimed(Event("retract", "", COUNT, COUNT + 1), [plant.journal[-1]]))
    assert assessed(plant)["lost"].danger_date.age_s == 12_001  # from the fault that stands


def test_the_past_as_it_was_known_starts_from_a_kept_snapshot(monkeypatch):
    plant = fed("loads", monkeypatch)
    assert [plant.state.as_known_before(age).revision for age in (5000, 7000, 12_000)] == [0, 6000, 12_000]


def test_a_lost_record_is_an_error_and_never_a_figure(monkeypatch):
    plant = fed("flaps", monkeypatch)
    plant.records.clear()
    with pytest.raises(LostRecord):
        plant.take(Event("present", "stirrer", 1000.5))
    assert plant.state.forecast.evidence.archive.is_damaged


def test_a_retraction_reads_only_those_of_the_same_event():
    """Events are retracted three times over, twice and once, by turns. Were this quadratic, it would hang."""
    retractions, journal = Retractions(), [Event("present", "stirrer", n, seq=n + 1) for n in range(30_000)]
    for number in range(30_000):
        named = journal[number]
        for _ in range(3 - number % 3):
            journal.append(named := aimed(Event("retract", "", 0, 1), [named]).numbered(len(journal) + 1))
            retractions.add(named)
    assert [seq for seq in range(1, 30_001) if seq not in retractions.void] == list(range(2, 30_001, 3))
