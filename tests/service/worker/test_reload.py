import signal
from pathlib import Path

import pytest

from tests.support.daemons import PROJECTOR, REACTOR
from tests.support.waiting import wait_for

ORIGINAL = Path(PROJECTOR).read_text()
STUCK = {"mode": "fan_stuck", "state": "present", "at": "2000h"}


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "projector.yaml"
    path.write_text(ORIGINAL)
    return path


def reload(daemon, status=200):
    answer = daemon.http.post("/api/v1/reload")
    assert answer.status_code == status, answer.text
    return answer.json()


def delay(daemon):
    return daemon.get("projector")["modes"]["bulb_burnt"]["danger_date"]["age_s"] - 2000 * 3600


def test_sighup_takes_a_good_model_and_keeps_the_old_over_a_bad_one(process, model):
    daemon = process(plants=[str(model)]).start().wait_ready()
    daemon.post("projector/events", STUCK)
    daemon.post("projector/alarms/danger.bulb_burnt/ack")
    old_hash = daemon.get("projector")["model_hash"]

    model.write_text(ORIGINAL.replace("cause: fan_stuck", "cause: fan_stuk"))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.metric("riskmon_last_reload_successful") == 0)
    assert (delay(daemon), daemon.get("projector")["model_hash"]) == (1200, old_hash)
    wait_for(lambda: "fan_stuk" in daemon.log)

    model.write_text(ORIGINAL.replace("20min", "30min"))
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.metric("riskmon_last_reload_successful") == 1)
    assert delay(daemon) == 1800
    assert daemon.get("projector")["model_hash"] != old_hash
    assert daemon.alarms()["danger.bulb_burnt"]["state"] == "acknowledged"


def test_no_event_is_lost_to_reloads(serve, mosquitto, listen, model):
    daemon, client = serve(plants=[str(model)], mqtt=mosquitto.url), listen(mosquitto.port, None)
    for turn in range(10):
        for number in range(100):
            state = ("present", "absent", "repaired")[number % 3]
            client.publish(
                "riskmon/projector/events",
                {"mode": "fan_stuck", "state": state, "source": f"{turn}.{number}"},
                wait=False,
            )
        model.write_text(ORIGINAL.replace("20min", f"{21 + turn}min"))
        reload(daemon)
    wait_for(lambda: daemon.get("projector")["revision"] == 1000)
    events = daemon.get("projector/events", limit=2000)["items"]
    assert [event["source"] for event in events] == [f"{turn}.{n}" for turn in range(10) for n in range(100)]
    assert daemon.get("projector/evidence")["diagnoses"][0]["source"] == "9.99"


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_removed_mode_keeps_its_evidence_and_loses_its_topics(serve, mosquitto, listen, model, how):
    daemon, client = serve(plants=[str(model)], mqtt=mosquitto.url), listen(mosquitto.port)
    topics = ["riskmon/projector/risk/bulb_burnt", "riskmon/projector/alarms/danger.bulb_burnt"]
    daemon.post("projector/events", STUCK)
    client.wait(topics[1])

    def change(text):
        model.write_text(text)
        if how == "reload":
            return reload(daemon)
        daemon.stop()
        daemon.start().wait_ready()

    change(ORIGINAL.replace("bulb_burnt", "lamp_burnt").replace("fan_stuck", "fan_jammed"))
    for topic in topics:
        client.wait(topic, lambda payload: payload == "")
    assert '"fan_stuck" are kept' in daemon.get("projector")["warnings"][0]
    latest = {(each["alarm"], each["change"]) for each in daemon.get("projector/alarm-log")["items"][:2]}
    assert latest == {("danger.bulb_burnt", "retired"), ("orphaned", "raised")}

    change(ORIGINAL)
    assert (delay(daemon), daemon.get("projector")["warnings"]) == (1200, [])
    assert daemon.get("projector/alarm-log")["total"] == 4


def test_plants_come_and_go_and_other_settings_wait_for_a_restart(serve, mosquitto, listen):
    daemon, client = serve(mqtt=mosquitto.url), listen(mosquitto.port)
    client.wait("riskmon/projector/summary")
    daemon.configure(plants=[REACTOR], group="other")
    assert reload(daemon)["notices"] == ['the change of "group" takes effect at the next restart']
    client.wait("riskmon/projector/summary", lambda payload: payload == "")
    client.wait("riskmon/reactor/summary")
    client.publish("riskmon/reactor/events", {"mode": "pump_a_failed", "state": "present"})
    client.wait("riskmon/reactor/summary", lambda summary: summary["revision"] == 1)
    assert [each["plant"] for each in daemon.get("")["items"]] == ["reactor"]

    daemon.configure(plants=[{"model": REACTOR, "origin": "2020-01-01T00:00:00Z"}])
    assert "another origin would move them all" in reload(daemon, 422)["detail"]
