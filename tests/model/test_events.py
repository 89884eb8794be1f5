from datetime import UTC, datetime
from types import MappingProxyType

import pytest

from riskmon import EventError
from riskmon.model.event_payloads import check_event, parse_json
from riskmon.model.events import Event
from riskmon.model.tree import Tree
from tests.support.plants import model_of, plant_of

MODEL = """
modes:
  fan_stuck: {probability: 0.1}
  pump: {exponential: {mttf: 100h}, load: {min: 0, max: 1}}
  7:
  café:
actions:
  unplug: {sets: {fan_stuck: false}}
"""
TREE, ORIGIN = Tree(model_of(MODEL)), datetime(2026, 3, 1, 10, tzinfo=UTC)
FAULT = {"mode": "fan_stuck", "state": "present"}


@pytest.mark.parametrize(
    ("data", "event"),
    [
        (FAULT, Event("present", "fan_stuck", 60)),
        (
            FAULT | {"at": "2h", "id": "a:1", "source": "a"},
            Event("present", "fan_stuck", 7200, None, "a:1", "a"),
        ),
        (FAULT | {"at": "2026-03-01T12:00:01+01:00", "id": 17}, Event("present", "fan_stuck", 3601, id="17")),
        (FAULT | {"state": " Absent", "at": None, "id": ""}, Event("absent", "fan_stuck", 60)),
        (FAULT | {"id": "    "}, Event("present", "fan_stuck", 60)),
        (FAULT | {"id": 2**63 + 1}, Event("present", "fan_stuck", 60, id="9223372036854775809")),
        (FAULT | {"probability": 0.6}, Event("present", "fan_stuck", 60, 0.6)),
        (FAULT | {"probability": 1}, Event("present", "fan_stuck", 60)),
        (FAULT | {"mode": 7}, Event("present", "7", 60)),
        (FAULT | {"mode": "cafe\N{COMBINING ACUTE ACCENT}"}, Event("present", "café", 60)),
        ({"mode": "pump", "load": 0.4}, Event("load", "pump", 60, 0.4)),
        ({"action": "unplug", "state": "APPLIED"}, Event("applied", "unplug", 60)),
    ],
)
def test_good_events(data, event):
    assert check_event(data, TREE, ORIGIN, 60) == event
    assert check_event(MappingProxyType(data), TREE, ORIGIN, 60) == event
    assert check_event(event.payload(), TREE, None, None) == event


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("present", 'an event is a JSON object, not "present"'),
        ({}, 'names one "mode", "action", "circumstance"'),
        (FAULT | {"action": "unplug"}, 'names one "mode", "action", "circumstance"'),
        (FAULT | {"mode": "fan_stuk"}, 'unknown mode "fan_stuk"; did you mean "fan_stuck"?'),
        (FAULT | {"mode": ["fan_stuck"]}, "expected text, not a list"),
        (FAULT | {"state": "presnt"}, 'unknown state "presnt"; did you mean "present"?'),
        (FAULT | {"state": "applied"}, '"mode" takes a "state" of present, absent, repaired, unknown'),
        (FAULT | {"probabilty": 0.5}, 'unknown key "probabilty"; did you mean "probability"?'),
        (FAULT | {"probability": 60}, "probability 60 is outside [0, 1]"),
        (FAULT | {"probability": None}, '"probability": is null'),
        (FAULT | {"coverage": 0.5}, '"coverage" goes with the state "absent" or "tested"'),
        (FAULT | {"state": "absent", "coverage": 0}, '"coverage": must be greater than 0'),
        (FAULT | {"state": "out_of_service", "at": "9h", "until": "8h"}, '"until" must be after "at"'),
        (FAULT | {"state": "out_of_service", "confirm": True}, '"confirm" needs an "until"'),
        (FAULT | {"comment": "x" * 2001}, "at most 2000 characters"),
        ({"circumstance": "storm", "state": "on"}, 'unknown circumstance "storm"'),
        ({"retract": {"seq": 0}}, 'takes the "id" of an event, or {"seq": n}'),
        ({"observed": {"or": ["pump", "pmup"]}, "state": "present"}, 'unknown mode "pmup"'),
        ({"observed": {"xor": ["pump", "fan_stuck"]}, "state": "present"}, "but no xor gate"),
        (FAULT | {"probability": True}, "expected a number, not true"),
        (FAULT | {"state": "absent", "probability": 0.5}, '"probability" goes with the state "present"'),
        (FAULT | {"at": 2000}, 'duration "2000" has no unit'),
        (FAULT | {"at": "2026-03-01T10:15:00"}, "has no time zone"),
        (FAULT | {"at": "2026-02-30T10:15:00Z"}, "is not a time like"),
        (FAULT | {"at": "2025-03-01T10:15:00Z"}, "is before the plant's origin"),
        (FAULT | {"at": "1e11h"}, "more than 100,000 years"),
        (FAULT | parse_json(f'{{"id": {2**100 + 1}}}'), "send it as text"),
        (FAULT | {"id": "x" * 257}, "at most 256 characters"),
        (FAULT | {"source": "a\0"}, '"source": cannot hold a NUL character'),
        ({"mode": "fan_stuck", "load": 1}, 'mode "fan_stuck" declares no "load" range'),
        ({"mode": "pump", "load": float("nan")}, "expected a finite number"),
        ({"action": "unplug", "state": "present"}, '"action" takes a "state" of applied, reverted'),
        ({"action": "plug", "state": "applied"}, 'unknown action "plug"; did you mean "unplug"?'),
    ],
)
def test_bad_events(data, message):
    with pytest.raises(EventError) as refusal:
        check_event(data, TREE, ORIGIN, 60)
    assert message in str(refusal.value)


def test_of_a_batch_with_a_bad_event_none_is_taken():
    plant = plant_of(MODEL)
    with pytest.raises(EventError, match='"at" is missing'):
        plant.apply(FAULT | {"at": "1h"}, FAULT)
    got = plant.assess("2h")
    assert (got.revision, got.modes["fan_stuck"].probability) == (0, 0.1)


def test_revision_counts_the_events_taken_in():
    first = FAULT | {"at": "1h", "id": "a"}
    got = plant_of(MODEL, first, first, FAULT | {"at": "1h"}).assess("2h")
    assert (got.revision, got.modes["fan_stuck"].probability) == (2, 1)


def test_an_id_used_again_for_other_content_is_no_repeat():
    healthy = FAULT | {"at": "1h", "id": "1", "state": "absent"}
    got = plant_of(MODEL, healthy, FAULT | {"at": "2h", "id": "1"}).assess("2h")
    assert (got.revision, got.modes["fan_stuck"].probability) == (2, 1)
