import json

import httpx
import pytest
from pytest import approx

from tests.support.formats import written

QUICK = """
parameters: {q: {uniform: {min: 0.1, max: 0.3}}}
modes: {a: {probability: q}, b: {probability: 0.5}, top: {cause: {and: [a, b]}}}"""
# Below a memory gate each trial needs a forecast of its own, so a million of them take many minutes.
SLOW = QUICK.replace("{and: [a, b]}", "{or: [b, {memory: {of: a, at_least: 0.2, for: 1h}}]}")


def events_of(response):
    lines = (line for line in response.iter_lines() if line)
    for name, data in zip(lines, lines, strict=False):
        yield name.removeprefix("event: "), json.loads(data.removeprefix("data: "))


def stream(daemon, **parameters):
    path, accept = "/api/v1/plants/m/analysis", {"Accept": "text/event-stream"}
    return daemon.http.stream("GET", path, params={"uncertainty": "true", **parameters}, headers=accept)


def test_the_spread_under_the_current_evidence(serve, tmp_path):
    daemon = serve(plants=[{"model": str(written(tmp_path / "m.yaml", QUICK))}])
    assert daemon.get("m/analysis")["modes"]["top"]["uncertainty"] is None
    daemon.post("m/events", {"mode": "b", "state": "present"})
    found = daemon.get("m/analysis", uncertainty="true", seed=5)["modes"]["top"]["uncertainty"]
    assert [found["probability"][point] for point in ("p05", "p50", "p95")] == approx(
        [0.11, 0.2, 0.29], rel=0.02
    )
    with stream(daemon, seed=5) as response:
        (first, _), *_, (last, result) = events_of(response)
    assert (first, last, result["modes"]["top"]["uncertainty"]["probability"]) == (
        "progress",
        "result",
        found["probability"],
    )
    with stream(daemon, mode="tpo") as response:
        assert response.status_code == 404
    assert daemon.status_of("/api/v1/plants/m/analysis?uncertainty=true&trials=1") == 422


def test_long_trials_hold_nothing_up_and_end_when_their_client_leaves(serve, tmp_path):
    daemon = serve(plants=[{"model": str(written(tmp_path / "m.yaml", SLOW))}])
    with stream(daemon, trials=1_000_000) as response:
        events = events_of(response)
        next(data for _, data in events if "trials" in data["text"])
        daemon.post("m/events", {"mode": "b", "state": "present"})
        assert daemon.get("m")["modes"]["top"]["probability"] == 1
        assert daemon.get("m/analysis")["modes"]["top"]["probability"] == 1
        assert next(events)[0] == "progress"
    with pytest.raises(httpx.ReadTimeout):
        daemon.http.get("/api/v1/plants/m/analysis?uncertainty=true&trials=1000000", timeout=1)
    assert (
        daemon.get("m/analysis", uncertainty="true", trials=5)["modes"]["top"]["uncertainty"]["trials"] == 5
    )
