import pytest
from pydantic import ValidationError

from riskmon.model.errors import EventError
from riskmon.monitor.signals.bindings import Binding, wildcards


def follow(binding, payloads):
    faulty, seen = False, []
    for payload in payloads:
        seen.append(faulty := binding.is_faulty(binding.value(payload), faulty))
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
        ({"above": 90, "field": "temp"}, '{"tmp": 95}'),
        ({"above": 90, "field": "temp"}, '{"temp": 9'),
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
    ],
)
def test_mistakes(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Binding(**keys)
