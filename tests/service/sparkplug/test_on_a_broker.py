"""Both roles on mosquitto: against Eclipse Tahu's client, and by hand for the rules that it does not keep."""

import time

import pytest

from riskmon.service.sparkplug.payloads import bd_seq_of, decode
from riskmon.service.sparkplug.schema import DataType
from riskmon.service.sparkplug.tags import plant_tags
from tests.support.daemons import PROJECTOR
from tests.support.sparkplug import Tahu, metric, payload
from tests.support.waiting import wait_for

EDGE = {"group": "Risk", "node": "riskmon"}
STATE = "spBv1.0/STATE/riskmon-default"
TRIP = {"name": "Trip", "alias": 0, "type": "Boolean", "value": False}


def plant(*metrics):
    where = {"group": "Plant", "node": "edge1", "device": "fan"}
    bindings = [
        {"sparkplug": where | {"metric": name}, "mode": "fan_stuck", "present": 1} for name in metrics
    ]
    return [{"model": PROJECTOR, "bindings": bindings}]


def signals(daemon):
    return {each["tag"]: each for each in daemon.get("projector/signals")["items"]}


def sent(client, verb):
    return [decode(data) for topic, data, _ in list(client.messages) if f"/{verb}/" in topic]


@pytest.fixture
def tahu(mosquitto, cleanup):
    peer = Tahu(mosquitto.url)
    cleanup.callback(peer.kill)
    return peer.wait_ready()


def test_a_tahu_trip_reaches_a_mailbox_and_comes_back_as_a_tag(serve, mosquitto, tahu, mail):
    sparkplug = {"rebirth": True, "edge": EDGE}
    daemon = serve(mqtt=mosquitto.url, plants=plant("Trip"), sparkplug=sparkplug, notify=mail.url())
    [request] = wait_for(lambda: tahu.heard("ncmd"))[0]
    assert [(each["name"], each["value"]) for each in request["metrics"]] == [("Node Control/Rebirth", True)]
    tahu.publish("NodeBirth")
    tahu.publish("DeviceBirth", TRIP, device="fan")
    wait_for(lambda: signals(daemon)["Trip"]["state"] == "healthy")
    wait_for(lambda: tahu.tags("projector").get("Modes/bulb_burnt/Alarm level") == 0)

    tripped = round(time.time() * 1000)
    tahu.publish(
        "DeviceData", {"alias": 0, "type": "Boolean", "value": True, "timestamp": tripped}, device="fan"
    )
    assert "Fan stuck" in mail.wait("Bulb burnt out").get_content()
    wait_for(lambda: tahu.tags("projector")["Alarm level"] == 2)
    tags = tahu.tags("projector")
    assert tags["Modes/bulb_burnt/Danger date"] == pytest.approx(tripped + 20 * 60_000, abs=2)
    assert (tags["Modes/bulb_burnt/Alarm level"], tags["In doubt"]) == (2, False)
    assert tags["Modes/no_power/Probability"] == daemon.get("projector")["modes"]["no_power"]["probability"]
    assert (tags["Modes/no_power/Increase"], tags["Modes/no_power/Band"]) == (1, "green")

    tahu_verbs = tahu.verbs()
    assert tahu_verbs[:2] == ["NBIRTH", "DBIRTH"] and set(tahu_verbs[2:]) == {"DDATA"}
    assert [payload["seq"] for _, payload in tahu.heard("message")][: len(tahu_verbs)] == [
        *range(len(tahu_verbs))
    ]
    daemon.stop()
    wait_for(lambda: tahu.verbs()[-1] == "NDEATH")


def test_what_tahu_sends_and_its_death(serve, mosquitto, tahu, listen):
    watcher = listen(mosquitto.port, STATE)
    daemon = serve(mqtt=mosquitto.url, plants=plant("Trip", "Temp", "Word", "M1/Trip"))
    watcher.wait(STATE, lambda state: state["online"])

    def motor(value):
        member = {"name": "Trip", "type": "Boolean", "value": value}
        return {"name": "M1", "type": "Template", "value": {"templateRef": "Motor", "metrics": [member]}}

    temp, word = (
        {"name": "Temp", "type": "Int16", "value": -5},
        {"name": "Word", "type": "UInt32", "value": 4e9},
    )
    tahu.publish("NodeBirth", compress=True)
    tahu.publish("DeviceBirth", TRIP, temp, word, motor(False), device="fan", compress=True, algorithm="GZIP")
    tahu.publish("DeviceData", motor(True), TRIP | {"value": None}, device="fan", compress=True)
    wait_for(lambda: signals(daemon)["M1/Trip"]["fault"])
    found = signals(daemon)
    assert (found["Temp"]["value"], found["Word"]["value"]) == (-5, 4_000_000_000)
    assert found["Trip"]["reason"] == "the value is null"
    stale = {"Quality": {"type": "Int32", "value": 500}}
    tahu.publish("DeviceData", temp | {"properties": stale}, device="fan")
    wait_for(lambda: signals(daemon)["Temp"]["reason"] == "its quality is stale")
    assert tahu.heard("ncmd") == []  # No setting allows it.

    tahu.kill()
    wait_for(lambda: {each["reason"] for each in signals(daemon).values()} == {"its edge node has died"})
    assert [id for id in daemon.alarms() if id.startswith("signal")] == ["signal.Plant.edge1"]
    assert daemon.get("projector/signals", state="unknown", search="m1")["total"] == 1


def test_the_host_keeps_its_state_true(serve, mosquitto, listen):
    client = listen(mosquitto.port, STATE)
    daemon = serve(mqtt=mosquitto.url, plants=plant("Trip"))
    birth = client.wait(STATE)
    assert birth == {"online": True, "timestamp": pytest.approx(time.time() * 1000, abs=300_000)}
    client.publish(STATE, {"online": False, "timestamp": 1}, retain=True)
    wait_for(lambda: len(client.all(STATE)) == 3)
    daemon.stop()
    client.wait(STATE, lambda state: state == birth | {"online": False})
    assert client.all(STATE)[2] == birth and listen(mosquitto.port, STATE).wait(STATE)["online"] is False


def test_without_its_broker_every_metric_is_unknown(serve, mosquitto, listen):
    client = listen(mosquitto.port, STATE)
    daemon = serve(plants=plant("Trip"), sparkplug={"mqtt": mosquitto.url})
    client.wait(STATE)
    client.publish(
        "spBv1.0/Plant/DBIRTH/edge1/fan", payload(metric("Trip", datatype=11, boolean=False), seq=1)
    )
    wait_for(lambda: signals(daemon)["Trip"]["state"] == "healthy")
    mosquitto.kill()
    wait_for(lambda: "no Sparkplug connection" in (signals(daemon)["Trip"]["reason"] or ""))


def test_the_edge_node_follows_its_primary_host_and_obeys_a_rebirth(serve, mosquitto, listen):
    client, scada = listen(mosquitto.port, "spBv1.0/Risk/#"), "spBv1.0/STATE/scada"
    client.publish(scada, {"online": False, "timestamp": 100}, retain=True)
    daemon = serve(mqtt=mosquitto.url, sparkplug={"edge": EDGE | {"primary_host": "scada"}})
    client.publish(scada, {"online": True, "timestamp": 99})
    time.sleep(0.3)
    assert client.messages == []
    client.publish(scada, {"online": True, "timestamp": 200}, retain=True)
    wait_for(lambda: sent(client, "DBIRTH"))
    client.publish(scada, {"online": False, "timestamp": 100})  # The will of an earlier session.
    client.publish("spBv1.0/Risk/NCMD/riskmon", b"\xff")
    client.publish("spBv1.0/Risk/NCMD/riskmon", payload(metric("Node Control/Rebirth", boolean=True)))
    wait_for(lambda: len(sent(client, "DBIRTH")) == 2)
    assert sent(client, "NDEATH") == []
    client.publish(scada, {"online": False, "timestamp": 200}, retain=True)
    wait_for(lambda: sent(client, "NDEATH"))
    client.publish(scada, {"online": True, "timestamp": 300}, retain=True)
    wait_for(lambda: len(sent(client, "DBIRTH")) == 3)
    assert [(each.seq, bd_seq_of(each)) for each in sent(client, "NBIRTH")] == [(0, 0), (0, 0), (0, 1)]
    assert [(each.HasField("seq"), bd_seq_of(each)) for each in sent(client, "NDEATH")] == [(False, 0)]
    assert not any(retained for _, _, retained in listen(mosquitto.port, "spBv1.0/Risk/#").messages)

    daemon.configure(plants=[{"model": PROJECTOR, "id": "spare"}])
    assert daemon.http.post("/api/v1/reload").status_code == 200
    wait_for(lambda: any(topic.endswith("DBIRTH/riskmon/spare") for topic, _, _ in list(client.messages)))
    assert [topic for topic, _, _ in client.messages if "DDEATH" in topic] == [
        "spBv1.0/Risk/DDEATH/riskmon/projector"
    ]


def test_the_tags_go_stale_at_a_kill_and_a_standby_is_born_with_the_next_number(fork, mosquitto, listen):
    client = listen(mosquitto.port, "spBv1.0/Risk/#")
    config = {"mqtt": mosquitto.url, "sparkplug": {"edge": EDGE}}
    active = fork(**config).wait_ready()
    wait_for(lambda: sent(client, "DBIRTH"))
    fork(**config)
    active.post("projector/events", {"mode": "fan_stuck", "state": "present"})
    active.kill()
    wait_for(lambda: len(sent(client, "DBIRTH")) == 2, timeout=120)
    lives = [
        (topic.split("/")[2], bd_seq_of(decode(data))) for topic, data, _ in client.messages if "/N" in topic
    ]
    assert lives == [("NBIRTH", 0), ("NDEATH", 0), ("NBIRTH", 1)]
    levels = {each.name: each.int_value for each in sent(client, "DBIRTH")[1].metrics}
    assert levels[b"Modes/bulb_burnt/Alarm level"] == 2


def test_the_tags_go_stale_while_no_events_can_come_in(serve, mosquitto, listen, tmp_path, cleanup):
    scada = type(mosquitto)(tmp_path).start()
    cleanup.callback(scada.kill)
    client = listen(scada.port, "spBv1.0/Risk/#")
    serve(mqtt=mosquitto.url, sparkplug={"mqtt": scada.url, "edge": EDGE})
    wait_for(lambda: sent(client, "DBIRTH"))
    mosquitto.kill()
    wait_for(lambda: sent(client, "NDEATH"))


def test_a_mode_that_is_not_assessed_has_bad_tags():
    tags = {tag.name: tag[1:] for tag in plant_tags({}, "projector", ["bulb_burnt"], False)}
    assert tags["Modes/bulb_burnt/Danger date"] == (DataType.DATE_TIME, None, 0)
