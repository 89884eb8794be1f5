"""The wall clock steps. A diagnosed fault stays diagnosed, and no danger moves further off."""

import time
from datetime import UTC, datetime

import pytest

from tests.support.feed import BULB, STUCK, SUMMARY
from tests.support.waiting import wait_for

HOUR, YEAR = 3600, 365 * 86400
DANGER = 2000 * HOUR + 1200


@pytest.fixture
def shift(monkeypatch):
    """Sets how far the wall clock of this process is from the machine's."""
    real = time.time
    monkeypatch.setattr("riskmon.monitor.clock.LASTING", 1.0)
    return lambda seconds: monkeypatch.setattr(time, "time", lambda: real() + seconds)


@pytest.fixture
def daemon(serve, mosquitto):
    daemon = serve(mqtt=mosquitto.url)
    daemon.post("projector/events", STUCK | {"at": "2000h"})
    return daemon


def test_a_step_forward_brings_the_danger_and_is_told(daemon, shift, mosquitto, listen):
    client = listen(mosquitto.port)
    shift(HOUR)
    assert client.wait(BULB, lambda risk: risk["probability"] == 1)["danger_date"]["age_s"] == DANGER
    client.wait(SUMMARY, lambda summary: (summary["alarm_level"], summary["doubts"]) == ("danger", ["clock"]))
    assert "forward" in daemon.alarms()["clock"]["summary"]

    shift(0)
    wait_for(lambda: "back" in daemon.alarms()["clock"]["summary"])
    assert daemon.get("projector")["modes"]["bulb_burnt"]["probability"] == 1


def test_a_step_back_gives_no_more_time_and_times_follow_the_wall(daemon, shift, mosquitto, listen, serve):
    client, before = listen(mosquitto.port), daemon.get("projector")["now"]["age_s"]
    shift(-HOUR)
    client.wait(SUMMARY, lambda summary: summary["doubts"] == ["clock"])
    wall = datetime.fromtimestamp(time.time(), UTC)
    risk = client.wait(BULB, lambda risk: risk["revision"] == 1)
    assert risk["now"]["age_s"] >= before
    assert risk["danger_date"]["age_s"] == DANGER
    assert 900 < (datetime.fromisoformat(risk["danger_date"]["time"]) - wall).total_seconds() < 1201

    daemon.post("projector/events", STUCK | {"at": wall.isoformat()})
    assert before - 1 < daemon.get("projector/events")["items"][1]["at"]["age_s"] < before + 300
    daemon.stop()
    daemon = serve(mqtt=mosquitto.url)
    assert before < daemon.get("projector")["now"]["age_s"] < before + 300

    shift(0)  # putting the clock right does not age the plant
    wait_for(lambda: "forward" in daemon.alarms()["clock"]["summary"])
    assert daemon.get("projector")["now"]["age_s"] < before + 300


def test_a_machine_that_boots_with_no_date(daemon, shift, serve, mosquitto):
    daemon.stop()
    for seconds, direction in ((-50 * YEAR, "back"), (0, "forward")):
        shift(seconds)
        daemon = serve(mqtt=mosquitto.url)
        assessment = daemon.get("projector")
        assert 2000 * HOUR <= assessment["now"]["age_s"] < DANGER
        assert assessment["modes"]["bulb_burnt"]["danger_date"]["age_s"] == DANGER
        assert direction in daemon.alarms()["clock"]["summary"]
        daemon.stop()
