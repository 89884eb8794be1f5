"""A diagnosis comes in over MQTT, and a danger date and a safing plan go out."""

import json
import os
import signal
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.answers import assert_known
from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.files import CASES, program
from tests.support.waiting import wait_for

STUCK = {"mode": "fan_stuck", "state": "present"}
EVENTS, BULB, STATUS = (
    "riskmon/projector/events",
    "riskmon/projector/risk/bulb_burnt",
    "riskmon/_status/default",
)


def test_the_projector_through_mosquitto_s_own_clients(process, mosquitto):
    daemon = process(mqtt=mosquitto.url).start().wait_ready()
    broker = ["-h", "127.0.0.1", "-p", str(mosquitto.port), "-q", "1"]

    def retained(topic):
        command = [program("mosquitto_sub"), *broker, "-t", topic, "-C", "1", "-W", "30"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    assert retained(STATUS) == "online"
    assert json.loads(retained(BULB))["probability"] == 0.3
    diagnosis = json.dumps(STUCK | {"at": "2000h"})
    subprocess.run([program("mosquitto_pub"), *broker, "-t", EVENTS, "-m", diagnosis], check=True)
    risk = wait_for(lambda: (risk := json.loads(retained(BULB)))["revision"] == 1 and risk)

    assert (risk["format"], risk["plant"], risk["mode"]) == (1, "projector", "bulb_burnt")
    assert risk["danger_date"]["age_s"] == 2000 * 3600 + 20 * 60
    [plan] = risk["safing"]
    assert (plan["actions"], plan["deadline"], plan["side_effects"]) == (
        ["unplug"],
        risk["danger_date"],
        ["no_power"],
    )
    left = datetime.fromisoformat(risk["danger_date"]["time"]) - datetime.now(UTC)
    assert timedelta(minutes=15) < left <= timedelta(minutes=20)

    assert daemon.stop() == 0
    assert retained(STATUS) == "offline"
    assert all(json.loads(line)["level"] == "info" for line in daemon.log.splitlines())


def test_a_killed_daemon_leaves_its_will_and_restarts_to_the_same_assessment(process, mosquitto, listen):
    daemon, client = process(mqtt=mosquitto.url).start().wait_ready(), listen(mosquitto.port)
    daemon.post("projector/events", STUCK)
    client.wait(STATUS, lambda status: status == "online")
    before = daemon.get("projector")
    daemon.kill()
    client.wait(STATUS, lambda status: status == "offline")

    daemon.configure(age="9000h")  # it counts at the first start only
    after = daemon.start().wait_ready().get("projector")
    for assessment in (before, after):
        del assessment["now"]
        for mode in assessment["modes"].values():
            del mode["fpe"][0]["from_s"]
    assert after == before


def test_ctrl_c_reaches_the_embedded_broker_too_and_still_ends_cleanly(process, listen):
    daemon = process().start(start_new_session=True).wait_ready()
    client = listen(daemon.mqtt_port)
    client.wait(STATUS, lambda status: status == "online")
    os.killpg(daemon.process.pid, signal.SIGINT)
    assert daemon.process.wait(60) == 0
    client.wait(STATUS, lambda status: status == "offline")
    assert "Traceback" not in daemon.log


def test_outputs_change_by_the_clock_alone(serve, listen):
    daemon = serve()
    client = listen(daemon.mqtt_port)
    onset = daemon.get("projector")["now"]["age_s"] - 1200 + 1.5
    client.publish(EVENTS, STUCK | {"at": f"{onset}s"})
    risk = client.wait(BULB, lambda risk: risk["probability"] == 1)

    assert risk["revision"] == 1
    assert risk["danger_date"]["age_s"] == pytest.approx(onset + 1200, abs=1e-5)
    assert risk["now"]["age_s"] - risk["danger_date"]["age_s"] < 15  # far sooner than the routine refresh
    client.wait("riskmon/projector/summary", lambda summary: summary["highest_criticity"] == 4)
    client.wait("riskmon/projector/alarms/danger.bulb_burnt", lambda alarm: alarm["level"] == "danger")


def test_plants_share_a_model_and_nothing_else(serve, listen):
    plants = [{"model": PROJECTOR, "id": "hall é"}, {"model": PROJECTOR, "id": "b", "age": "10h"}, REACTOR]
    daemon = serve(plants=plants)
    client = listen(daemon.mqtt_port)
    client.publish("riskmon/hall é/events", STUCK)
    client.wait("riskmon/hall é/summary", lambda summary: summary["revision"] == 1)

    summaries = {each["plant"]: each for each in daemon.get("")["items"]}
    assert {name: each["revision"] for name, each in summaries.items()} == {"hall é": 1, "b": 0, "reactor": 0}
    assert summaries["b"]["next_danger_date"]["age_s"] == 5000 * 3600 + 1200
    assert summaries["b"]["now"]["age_s"] == pytest.approx(36000, abs=300)


def test_bad_events_are_told_and_counted_and_the_next_good_one_is_handled(serve, listen):
    daemon = serve()
    client = listen(daemon.mqtt_port, "riskmon/+/rejected")
    bad = {
        b'{"mode": "fan_st': "not valid JSON",
        b'{"mode": "caf\xe9"}': "not UTF-8",
        b'{"mode": "fan_stuk", "state": "present"}': 'did you mean "fan_stuck"',
        b'{"mode": "fan_stuck", "state": "present", "at": "2001h"}': "ahead of the clock",
        b'{"mode": "fan_stuck", "state": "present", "at": "2026-01-01T00:00:00"}': "no time zone",
        b'[{"mode": "cables_broken", "state": "absent"}, 3]': "JSON object",
        b"[" * 100_000: "not valid JSON",
        b" " * (2**20 + 1): "the limit is",
    }
    for payload in bad:
        client.publish(EVENTS, payload)
    client.publish("riskmon/projektor/events", STUCK)
    client.publish(EVENTS, json.dumps({"mode": "fan_stuck", "state": "PRESENT"}).encode("utf-16"))

    wait_for(lambda: daemon.get("projector/events")["total"] == 2)
    assert "no plant" in client.wait("riskmon/projektor/rejected")["reason"]
    for rejection, cause in zip(client.all("riskmon/projector/rejected"), bad.values(), strict=True):
        assert cause in rejection["reason"]
    assert daemon.metric('riskmon_events_total{outcome="rejected",plant="projector"}') == len(bad)
    assert daemon.metric('riskmon_events_total{outcome="accepted",plant="projector"}') == 2


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.glob("core-*")))
def test_known_answers_through_the_daemon(serve, case):
    """Each run is a plant that is older than all its events, asked about the run's own moment."""
    runs = json.loads((CASES / case / "runs.json").read_text())
    model = str(CASES / case / "model.yaml")
    daemon = serve(plants=[{"model": model, "id": f"run{n}", "age": "200000h"} for n in range(len(runs))])
    for n, run in enumerate(runs):
        daemon.post(f"run{n}/events", run.get("events", []))
        found = daemon.post(f"run{n}/what-if", {"at": run["at"], "modes": list(run["modes"])})["current"]
        assert_known(run["modes"], found["modes"])
