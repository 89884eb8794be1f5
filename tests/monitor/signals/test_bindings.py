from itertools import product
from typing import get_args

import pytest
from pydantic import ValidationError

from riskmon.model.errors import EventError
from riskmon.monitor.signals.bindings import Binding, wildcards
from riskmon.monitor.signals.machine import TRANSITIONS, News, SignalState
from riskmon.monitor.signals.paths import MISSING, PathIndex, find
from riskmon.monitor.signals.samples import Payload, sample_of, seconds_of


def follow(binding, payloads):
    faulty, seen = False, []
    for payload in payloads:
        content = Payload(payload.encode()).content
        value = binding.value(sample_of(binding, content, content).value)
        seen.append(faulty := binding.is_faulty(value, faulty))
    return seen


@pytest.mark.parametrize(
    ("pattern", "topic", "matched"),
    [
        ("a/b", "a/b", []),
        ("a/+/c", "a/b/c", ["b"]),
        ("a/+", "a/b/c", None),
        ("a/+", "a", None),
        ("a/#", "a", [""]),
        ("+/#", "a/b/c", ["a", "b_c"]),
    ],
)
def test_wildcards(pattern, topic, matched):
    assert wildcards(pattern, topic) == matched


def test_a_value_is_the_same_however_a_gateway_writes_it():
    binding = Binding(topic="t", mode="m", present=1)
    assert follow(binding, ["1", " 1.0\n", "true", "TRUE", '"1"', "0", "false"]) == [True] * 5 + [False] * 2


def test_hysteresis():
    hot = Binding(topic="t", mode="m", field="probes.0.temp", above=90, until=85)
    payloads = [f'{{"probes": [{{"temp": {value}}}]}}' for value in (90, 90.1, 87, 85, 84.9, 89)]
    assert follow(hot, payloads) == [False, True, True, True, False, False]
    assert follow(Binding(topic="t", mode="m", below=2, until=3), ["2", "1", "3", "4"]) == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("keys", "payload"),
    [
        *(({"above": 90}, payload) for payload in ("NaN", "inf", "", "hot", "null", "{}", "91,5")),
        ({"present": 1}, "ERR"),
        ({"present": 1, "absent": 0}, "2"),
        ({"present": "trip"}, ""),
        ({"above": 90, "field": "temp"}, '{"temp": [95]}'),
        *(({"present": 1, "bit": 1}, payload) for payload in ("2.5", "true", "on", "1e300")),
    ],
)
def test_garbage_never_reads_as_healthy(keys, payload):
    with pytest.raises(EventError):
        follow(Binding(topic="t", mode="m", **keys), [payload])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"topic": "a/#/b", "mode": "m", "present": 1}, "not a topic filter"),
        ({"topic": "t", "mode": "m"}, "needs one of"),
        ({"topic": "t", "mode": "m", "above": 90, "until": 95}, "healthy side"),
        ({"topic": "t/+", "mode": "{2}", "present": 1}, "wildcard"),
        ({"topic": "t", "mode": "m", "present": 1, "absent": True}, "shares no value"),
        ({"topic": "t", "mode": "m", "observed": "m", "present": 1}, "give one of"),
        ({"topic": "t", "load": "m", "coverage": 0.9}, 'go with "mode"'),
        ({"topic": "t", "mode": "m", "above": 1, "bit": 3}, "is 0 or 1"),
        ({"topic": "t", "mode": "m", "above": 1, "valid": [4, 0]}, "lowest value"),
        ({"topic": "t", "mode": "m", "above": 1, "availability": "t/+"}, "one device"),
        ({"mode": "m", "above": 1}, 'either "topic" or "sparkplug"'),
    ],
)
def test_mistakes(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Binding(**keys)


@pytest.mark.parametrize(
    ("path", "found"),
    [
        ("a.b.c.d", 1),
        ("a.b.e", 2),
        ("a.list.1.x.y", 3),
        ("a.b.c", MISSING),
        ("a.list.2", MISSING),
        ("n", None),
    ],
)
def test_paths_reach_keys_that_hold_dots(path, found):
    message = {"a": {"b": {"e": 2}, "b.c.": 0, "list": [0, {"x.y": 3}]}, "a.b": {"c.d": 1}, "n": None}
    assert find(message, path) is found
    index = PathIndex()
    index.add(path, "owner")
    assert list(index.owners_in(message)) == ([] if found is MISSING else ["owner"])


@pytest.mark.parametrize(
    "stamp",
    [1798047820.5, 1798047820500, "1798047820500", 1798047820500000000, "2026-12-23T18:43:40.5000000+01:00"],
)
def test_times(stamp):
    assert seconds_of(stamp) == 1798047820.5


def test_only_a_live_healthy_value_ends_a_fault():
    assert TRANSITIONS.keys() == set(product(get_args(SignalState), get_args(News)))
    for (before, news), (after, report) in TRANSITIONS.items():
        ends = before in ("faulty", "held") and after not in ("faulty", "held")
        assert ends == (report == "end of fault") == (before in ("faulty", "held") and news == "no fault")
