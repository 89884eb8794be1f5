"""Measurements come in, and advice and its alarms go out, through real brokers."""

import json
import signal

import pytest

from tests.support.control import two_pumps_text
from tests.support.daemons import PROJECTOR
from tests.support.feed import EVENTS as PROJECTOR_EVENTS
from tests.support.feed import STUCK
from tests.support.files import CONFIG

IN, OUT, EVENTS, REJECTED = (
    f"riskmon/pumps/{end}" for end in ("measurements", "control", "events", "rejected")
)
UNMET, STALE = (f"riskmon/pumps/alarms/{alarm}" for alarm in ("demand_unmet", "stale_measurements"))
LOW = {"states": {"tank": 1100}}
BRIEF = ("step: 1h", "step: 1h\n  stale_after: 1s")


@pytest.fixture
def model(tmp_path):
    def write(*edits):
        (tmp_path / "pumps.yaml").write_text(two_pumps_text(*edits))
        return [str(tmp_path / "pumps.yaml")]

    return write


def status(wanted):
    return lambda advice: advice and advice["status"] == wanted


def level(wanted):
    return lambda alarm: alarm and alarm["level"] == wanted


@pytest.mark.parametrize("embedded", [False, True])
def test_failures_move_the_load_and_then_raise_an_alarm(serve, mosquitto, listen, model, embedded):
    daemon = serve(plants=model(), alarms={"off_delay": 0}, **({} if embedded else {"mqtt": mosquitto.url}))
    client = listen(daemon.mqtt_port if embedded else mosquitto.port)
    assert client.wait(OUT, status("no_measurement"))["set_points"] is None
    client.publish(IN, LOW)
    advice = client.wait(OUT, status("ok"))
    assert advice["set_points"]["old"] > 0
    assert advice["valid_until"]["age_s"] == pytest.approx(advice["measured"]["age_s"] + 3600, abs=1e-3)
    assert daemon.get("pumps/control") == advice

    client.publish(EVENTS, {"mode": "old_down", "state": "present"})
    shares = client.wait(OUT, lambda advice: advice["failed_actuators"] == ["old"])["set_points"]
    assert shares["old"] == 0 and shares["new"] >= 0.8 - 100 / 3600

    client.publish(EVENTS, {"mode": "new_down", "state": "present"})
    assert client.wait(OUT, status("demand_unmet"))["breaches"][0]["by"] == pytest.approx(12 * 2880 - 100)
    assert "tank will be below its min" in client.wait(UNMET, level("critical"))["summary"]

    client.publish(EVENTS, {"mode": "new_down", "state": "repaired"})
    client.wait(OUT, status("ok"))
    client.wait(UNMET, level("none"))


def test_silence_withdraws_the_advice_by_the_clock_alone(serve, mosquitto, listen, model):
    serve(plants=model(BRIEF), mqtt=mosquitto.url)
    client = listen(mosquitto.port)
    client.wait(STALE, level("warning"))
    client.publish(IN, LOW)
    stale = client.wait(OUT, status("stale"))
    assert stale["set_points"] is None
    assert stale["computed"]["age_s"] >= stale["measured"]["age_s"] + 1
    raised_cleared_raised = client.wait(STALE, lambda alarm: alarm["sequence"] == 3)
    assert raised_cleared_raised["level"] == "warning"


def test_bad_measurements_are_refused_and_change_nothing(serve, mosquitto, listen, model):
    daemon = serve(plants=[*model(), PROJECTOR], mqtt=mosquitto.url)
    client = listen(mosquitto.port)
    advice = daemon.post("pumps/measurements", LOW)
    for payload, reason in [
        (b"{", "not valid JSON"),
        ({"states": {"tank": "low"}}, "expected a number"),
        (LOW | {"at": "1999h"}, "older than the last"),
    ]:
        client.publish(IN, payload)
        client.wait(REJECTED, lambda refusal, reason=reason: reason in refusal["reason"])
    assert "is missing" in daemon.post("pumps/measurements", {"states": {}}, status=422)["detail"]
    as_json = {"content-type": "application/json"}
    assert (
        daemon.http.post("/api/v1/plants/pumps/measurements", content=b"{", headers=as_json).status_code
        == 400
    )
    assert 'no "control" section' in daemon.post("projector/measurements", LOW, status=404)["detail"]
    assert daemon.status_of("/api/v1/plants/projector/control") == 404
    assert daemon.get("pumps/control") == advice


def test_a_fault_in_the_solver_withdraws_the_advice_and_raises_an_alarm(serve, model, monkeypatch):
    daemon = serve(plants=model())
    daemon.post("pumps/measurements", LOW)
    with monkeypatch.context() as patch:
        patch.setattr("osqp.OSQP.solve", lambda *_, **__: 1 / 0)
        advice = daemon.post("pumps/measurements", LOW)
    assert (advice["status"], advice["set_points"]) == ("error", None)
    assert daemon.alarms("pumps")["advice_failed"]["level"] == "warning"
    assert daemon.post("pumps/measurements", LOW)["status"] == "ok"


def test_the_water_network_over_http(serve):
    daemon = serve(plants=[str(CONFIG / "water-network.yaml")])
    tanks = {"states": {"tank1": 45100, "tank2": 2650, "tank3": 9825, "tank4": 7622}}
    advice = daemon.post("water-network/measurements", tanks)
    assert (advice["status"], advice["warnings"]) == ("ok", [])
    assert advice["reliability"]["now"] == pytest.approx(0.82476577, abs=1e-5)
    assert advice["reliability"]["gain"] > 0
    daemon.post("water-network/events", {"mode": "pump7_down", "state": "present"})
    assert daemon.get("water-network/control")["set_points"]["pump7"] == 0
    flood = daemon.post("water-network/measurements", tanks | {"demands": {"town": [4] * 24}})
    assert [breach["state"] for breach in flood["breaches"]] == ["tank4"]
    assert daemon.alarms("water-network")["demand_unmet"]["level"] == "critical"


@pytest.mark.long
def test_nothing_old_passes_for_new_after_a_crash_or_a_stop(process, mosquitto, listen, model):
    daemon = process(plants=model(), mqtt=mosquitto.url).start().wait_ready()
    client = listen(mosquitto.port)
    client.publish(IN, LOW | {"demands": {"town": 3}}, retain=True)
    client.wait(UNMET, level("critical"))
    daemon.kill()
    client.wait("riskmon/_status/default", lambda text: text == "offline")
    client.publish(IN, LOW)

    daemon.start().wait_ready()
    client.wait(REJECTED, lambda refusal: 'needs an "at"' in refusal["reason"])
    client.wait(OUT, status("no_measurement"))
    assert daemon.get("pumps/control")["status"] == "no_measurement"
    assert daemon.alarms("pumps")["demand_unmet"]["level"] == "critical"

    client.publish(IN, LOW | {"at": "2000h"}, retain=True)
    client.wait(OUT, status("ok"))
    assert daemon.stop() == 0
    assert listen(mosquitto.port).wait(OUT, status("stopped"))["set_points"] is None
    daemon.start().wait_ready()
    assert client.wait(OUT, status("ok"))["measured"]["age_s"] == 2000 * 3600


def test_a_reload_advises_anew_from_the_same_measurement(process, mosquitto, listen, model):
    daemon = process(plants=model(), mqtt=mosquitto.url).start().wait_ready()
    client = listen(mosquitto.port)
    measured = daemon.post("pumps/measurements", LOW)["measured"]

    def reload(*edits):
        model(*edits)
        daemon.process.send_signal(signal.SIGHUP)

    reload(("town: 0.8", "town: 3"))
    assert client.wait(OUT, status("demand_unmet"))["measured"] == measured
    reload(("tank:", "basin:"))
    client.wait(OUT, status("no_measurement"))
    text = two_pumps_text()
    reload((text[text.index("control:") :], ""))
    for topic in (OUT, UNMET):
        client.wait(topic, lambda payload: payload == "")


LARGE = ("prediction: 12, control: 4", "prediction: 100, control: 80")


def test_a_large_problem_holds_up_no_event_and_misses_none(bench, model):
    rig = bench(plants=[*model(LARGE), PROJECTOR])
    rig.held = []
    first = rig.worker.measure("pumps", {"states": {"tank": 5000}})
    rig.send(PROJECTOR_EVENTS, STUCK)
    rig.send(EVENTS, {"mode": "old_down", "state": "present"})
    second = rig.worker.measure("pumps", LOW)
    rig.wait(1)
    assert rig.last("risk", "bulb_burnt")["revision"] == rig.last("risk", "dry", "pumps")["revision"] == 1
    assert len(rig.held) == 1 and not first.done()

    rig.held.pop()()
    rig.wait(1)
    assert json.loads(first.result(0))["failed_actuators"] == [] and not second.done()
    rig.held.pop()()
    advice = json.loads(rig.result(second))
    assert advice == rig.last("control", plant="pumps") and advice["failed_actuators"] == ["old"]
    # The town draws 0.8, and the tank has 100 to spare in the first hour.
    assert advice["set_points"]["new"] >= 0.8 - 100 / 3600


def test_advice_that_comes_back_after_a_stop_is_not_published(bench, model):
    rig = bench(plants=model(LARGE))
    rig.held = []
    rig.send(IN, LOW)
    rig.result(rig.worker.withdraw_advice())
    rig.held.pop()()
    rig.wait(1)
    assert rig.last("control", plant="pumps")["status"] == "stopped"
