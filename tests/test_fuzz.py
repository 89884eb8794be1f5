"""Damaged input gives InputError or a sound answer, and nothing else. RISKMON_FUZZ multiplies the rounds."""

import copy
import json
import os
import random
from contextlib import suppress
from datetime import UTC, datetime
from types import MappingProxyType

import pytest

from riskmon import EventError, InputError, Plant, load_model
from riskmon.formats.event_files import decode_payload, read_events
from riskmon.formats.yaml_reader import parse_yaml
from riskmon.model.event_payloads import check_event, items_of
from riskmon.model.tree import Tree
from riskmon.monitor.plant import age_of
from tests.support.files import CASES, CONFIG

SEEDS = range(int(os.environ.get("RISKMON_FUZZ", "1")))
ORIGIN = datetime(2026, 1, 1, tzinfo=UTC)
FRAGMENTS = [
    *"{}[]:,&*!|>'\"#%@-?\\\t\n\r\0 .eE+0129hsPTZ/é١²\u2028\ufeff",
    *["1e999", "<<: ", "null", "true", "--- ", "&a ", "*a", "!!binary ", "\\ud800", "9" * 5000],
]
NUMBERS = [0, 1, -1, 2, 0.5, 1e-300, 5e-324, 1e-9, 1 - 1e-16, 1000, 1e300, 10**400]
DURATIONS = ["0.001ms", "1ms", "1s", "1h", "1000h", "300000d", "1e12h", 0]
RATES = ["1e9/s", "1/s", "1e-3/h", "1e-300/h", 0]
ODD = [None, True, "", " ", "\ud800", [], {}, [[]], {"or": []}, {"not": None}, [None], {"": ""}, "x" * 300]
SMALL = """
horizon: 2000h
hold: 24h
danger_threshold: 0.3
modes:
  a: {weibull: {shape: 2, scale: 900h, shift: 1h}}
  b: {exponential: {rate: 1e-3/h}, load: {min: 0, max: 1}}
  c: {lognormal: {median: 700h, sigma: 0.8}}
  d: {erlang: {rate: 4e-3/h, phases: 3}}
  e: {glm: {rate: 2e-3/h, repair_rate: 1e-2/h, on_demand: 0.03}}
  f: {periodic_test: {rate: 1e-3/h, every: 300h, first: 100h, repair_rate: 0.05/h}}
  g: {fpe: {10h: 0.2, 600h: 1}}
  h:
  i:
  fresh: {severity: 1, cause: {xor: [a, {delay: {of: a, by: 50h}}]}}
  lasting: {severity: 1, cause: {memory: {of: {or: [b, f]}, at_least: 0.4, for: 1h, after: 1h, lasts: 2h}}}
  top: {severity: 2, cause: {vote: {at_least: 2, of: [c, d, {not: e}, g, {and: [h, i]}]}}}
common_causes:
  pair: {model: beta, members: [h, i], factors: [0.1], exponential: {mttf: 3000h}}
actions:
  renew: {repairs: [a, b, c, g], takes: 1h, cost: 2}
  stop: {sets: {top: false}, takes: 1h, cost: 3}
"""


def damaged(text, draw):
    for _ in range(draw.randint(1, 3)):
        start = draw.randint(0, len(text))
        text = text[:start] + draw.choice(["", *FRAGMENTS]) + text[start + draw.choice([0, 1, 1, 5]) :]
    return text


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def altered(data, draw, count, odd=0.1):
    """Values are mostly swapped for extreme ones of their own kind, so that many results are still valid."""
    data = copy.deepcopy(data)
    for holder, key in draw.choices(list(places(data)), k=count):
        value = holder[key]
        if draw.random() < odd:
            holder[key] = copy.deepcopy(draw.choice(ODD + NUMBERS + DURATIONS))
        elif isinstance(value, int | float):
            holder[key] = draw.choice(NUMBERS if odd else [n for n in NUMBERS if 0 < n < 1e301])
        elif isinstance(value, str) and value[:1].isdigit():
            holder[key] = draw.choice(RATES if "/" in value else DURATIONS)
    return data


@pytest.mark.parametrize("seed", SEEDS)
def test_ages_and_times(seed):
    draw, read = random.Random(seed), 0
    for _ in range(5000):
        text = draw.choice(
            ["2000h20min", "1.5e3 s", "P1DT2,5H", "2026-03-01T10:15:00.5+01:00", "9999-12-31T23:59Z"]
        )
        with suppress(InputError):
            assert 0 <= age_of(damaged(text, draw), ORIGIN) < 1e13
            read += 1
    assert 100 < read < 2500


@pytest.mark.parametrize("seed", SEEDS)
def test_events(seed, tmp_path):
    draw, tree = random.Random(seed), Tree(load_model(CONFIG / "projector.yaml"))
    samples = [
        {"mode": "fan_stuck", "state": "present", "at": "2000h", "id": "fdi-1:8841", "source": "fdi-1"},
        {"mode": "fan_stuck", "state": "present", "probability": 0.5},
        {"action": "unplug", "state": "applied", "at": "2026-03-01T10:15:00Z"},
    ]

    def checked(data):
        try:
            return check_event(data, tree, ORIGIN, 5.0)
        except EventError as error:
            return str(error).encode()

    for _ in range(2000):
        items = [altered(draw.choice(samples), draw, 3), draw.choice(samples) | {"id": draw.choice(ODD)}]
        with suppress(EventError):
            items += items_of(decode_payload(damaged(json.dumps(samples), draw).encode()))
        for item in items:
            # Any other mapping than a dict takes the full check, with no short cut.
            assert checked(item) == checked(MappingProxyType(item) if isinstance(item, dict) else item)
    for _ in range(300):
        text = damaged(json.dumps(samples, indent=draw.choice([None, 1])), draw)
        (tmp_path / "events").write_bytes(text.encode(draw.choice(["utf-8", "utf-16"]))[draw.randint(0, 1) :])
        for line, item in read_events(tmp_path / "events"):
            assert line >= 1 and (isinstance(item, EventError) or checked(item))


@pytest.mark.parametrize("seed", SEEDS)
def test_model_files(seed, tmp_path):
    draw, path = random.Random(seed), tmp_path / "model.yaml"
    files = [*sorted(CONFIG.glob("*.yaml")), *sorted(CASES.glob("[cls]*/model.yaml"))]
    texts = [SMALL, *(file.read_text(encoding="utf-8") for file in files)]
    for _ in range(400):
        text = draw.choice(texts)
        if draw.random() < 0.5:
            text = damaged(text, draw)
        else:
            text = json.dumps(altered(parse_yaml(text).data, draw, 10))
        path.write_text(text, encoding="utf-8")
        try:
            assert Tree(load_model(path)).hash
        except InputError as error:
            assert all(line.startswith(str(path)) for line in str(error).encode().decode().split("\n"))


@pytest.mark.parametrize("seed", SEEDS)
def test_extreme_models_give_sound_assessments(seed, tmp_path):
    draw, path, assessed = random.Random(seed), tmp_path / "model.yaml", 0
    for _ in range(60):
        path.write_text(json.dumps(altered(parse_yaml(SMALL).data, draw, 8, odd=0)))
        times = ["0s", "1ms", "500h", "10000h", "300000d"]
        events = [
            {"mode": draw.choice("abcdefgh"), "state": draw.choice(["absent", "repaired"]), "at": at}
            for at in draw.sample(times, 2)
        ]
        at = draw.choice(times[:-1] * 3 + times)
        print(path.read_text(), events, at, flush=True)
        with suppress(InputError):
            plant = Plant(load_model(path), origin=ORIGIN)
            plant.apply(*events)
            assessment = plant.assess(at, all=True)
            assert not any(word in repr(assessment) for word in ("=nan", "=inf"))
            for mode in assessment.modes.values():
                assert mode.fpe[0].p == mode.probability and all(0 <= episode.p <= 1 for episode in mode.fpe)
                assert mode.danger_date or mode.probability < mode.danger_threshold
            assessed += 1
    assert assessed > 15
