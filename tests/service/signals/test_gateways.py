"""The bindings of docs/signals.md, on a payload of each gateway: as it is, reordered, and with bad
quality."""

import json
import re

import pytest
import yaml

from tests.support.files import ROOT
from tests.support.gateways import PAYLOADS

SENT_AT = 1798047820.885
BAD_STATUS = {"Symbol": "BadNoCommunication", "Code": 2150694912}
TELEGRAF_BAD = {"Quality": "The value is bad but no specific reason is known. StatusBad (0x80000000)"}
[_BLOCK] = re.findall(r"```yaml\n(# Kepware.*?)```", (ROOT / "docs/signals.md").read_text(), re.DOTALL)
BINDINGS = {binding["topic"]: binding for binding in yaml.safe_load(_BLOCK)}

# For each payload: its topic, and how it looks when the gateway has lost the tag.
GATEWAYS = {
    "kepware": ("kepware/line1", lambda p: p["values"][0].update(v=False, q=False)),
    "opcua-pubsub": (
        "opcua/line1",
        lambda p: p["Messages"][1]["Payload"].update({"Line1.Fan.Trip": {"StatusCode": BAD_STATUS}}),
    ),
    "azure-publisher-samples": (
        "azure/line1",
        lambda p: p["Value"].update(Value=False, StatusCode=BAD_STATUS),
    ),
    "neuron-values": ("neuron/plc1", lambda p: p.update(values={}, errors={"fan.trip": 3002})),
    "telegraf": ("telegraf/edge1", lambda p: p.update(fields=TELEGRAF_BAD)),
    "telegraf-batch": (
        "telegraf/batch",
        lambda p: p["metrics"][1]["fields"].update(TELEGRAF_BAD, trip=False),
    ),
    "thingsboard-gateway": ("v1/gateway/telemetry", lambda p: p["Fan 1"][1]["values"].update(trip=None)),
    "umh": ("umh/v1/line1/fan/trip", lambda p: p.update(value="unavailable")),
}


def payload(name):
    return json.loads((PAYLOADS / f"{name}.json").read_text())


def reordered(value):
    if isinstance(value, dict):
        return {key: reordered(value[key]) for key in reversed(value)}
    return [reordered(each) for each in reversed(value)] if isinstance(value, list) else value


def test_every_payload_and_every_documented_binding_is_tried():
    elsewhere = {"zigbee2mqtt-availability", "sparkplug-dbirth", "sparkplug-ddata"}
    assert {path.stem for path in PAYLOADS.iterdir()} == GATEWAYS.keys() | elsewhere
    assert BINDINGS.keys() == {topic for topic, _ in GATEWAYS.values()} | {"zigbee2mqtt/fan"}


@pytest.mark.parametrize("arrange", [lambda value: value, reordered], ids=["as sent", "reordered"])
@pytest.mark.parametrize("name", GATEWAYS)
def test_an_old_trip_is_dated_by_its_source_and_bad_quality_does_not_clear_it(rig, name, arrange):
    topic, spoil = GATEWAYS[name]
    plant, sent = rig(BINDINGS[topic], now=SENT_AT + 15 * 60), payload(name)
    plant.send(topic, arrange(sent))
    risk = plant.last("risk", "bulb_burnt")
    assert risk["danger_date"]["age_s"] - risk["now"]["age_s"] == pytest.approx(5 * 60, abs=1)
    assert (plant.signal().state, plant.doubts(), plant.refusals()) == ("faulty", [], [])

    spoil(sent)
    plant.send(topic, arrange(sent))
    assert (plant.signal().state, plant.signal().fault, plant.probability()) == ("unknown", True, 1)
    [doubt] = plant.doubts()
    assert topic in plant.last("alarms", doubt)["summary"]


@pytest.mark.parametrize("name", GATEWAYS)
def test_a_later_healthy_sample_clears_the_trip(rig, name):
    topic, _ = GATEWAYS[name]
    plant, text = rig(BINDINGS[topic], now=SENT_AT + 60), json.dumps(payload(name))
    plant.send(topic, text)
    text = re.sub(r'("(?:v|Value|value|trip)": )true', r"\1false", text).replace('trip": 1', 'trip": 0')
    plant.send(topic, text.replace("1798047820", "1798047830").replace("17:43:40", "17:43:50"))
    assert plant.journal()[-2:] == ["present", "absent"]
    assert plant.events()[-1].at - plant.events()[-2].at == pytest.approx(10, abs=0.01)
    assert (plant.signal().state, plant.doubts()) == ("healthy", [])


def test_azure_in_batches(rig):
    plant, trip = rig(BINDINGS["azure/line1"], now=SENT_AT), payload("azure-publisher-samples")
    plant.send("azure/line1", [trip, {**trip, "NodeId": "nsu=urn:l1;s=Door", "Value": {"Value": False}}])
    assert plant.journal() == ["present"]


def test_an_opc_ua_keepalive_is_a_sign_of_life_and_no_news(rig):
    plant, sent = rig(BINDINGS["opcua/line1"] | {"stale_after": "30s"}, now=SENT_AT), payload("opcua-pubsub")
    plant.send("opcua/line1", sent)
    for _ in range(3):
        plant.wait(20, step=5)
        plant.send("opcua/line1", sent | {"Messages": sent["Messages"][:1]})
    assert (plant.signal().state, plant.signal().age_s, plant.journal()) == ("faulty", 60, ["present"])
    plant.wait(31)
    assert plant.signal().reason == "nothing has come for 30 s"


def test_a_zigbee_device_that_is_offline_clears_nothing(rig):
    plant = rig(BINDINGS["zigbee2mqtt/fan"])
    plant.send("zigbee2mqtt/fan", {"trip": True})
    plant.send("zigbee2mqtt/fan/availability", payload("zigbee2mqtt-availability"))
    plant.send("zigbee2mqtt/fan", {"trip": False})
    assert (plant.journal(), plant.signal().reason) == (["present"], "its device is offline")
    assert plant.doubts() == ["signal.zigbee2mqtt"]
    plant.send("zigbee2mqtt/fan/availability", {"state": "online"})
    assert (plant.journal(), plant.signal().state, plant.doubts()) == (["present", "absent"], "healthy", [])


@pytest.mark.parametrize("tags", [1, 20])
@pytest.mark.parametrize("value", [{"Value": False}, {}])
def test_a_bad_status_that_is_a_bare_number_does_not_pass_for_no_status(rig, tags, value):
    def binding(tag):
        quality = {"field": f"{tag}.StatusCode.Code", "good": [0, None]}
        return {"topic": "ua", "field": f"{tag}.Value", "quality": quality, "mode": "fan_stuck", "present": 1}

    plant = rig(*(binding(f"Trip{n}") for n in range(tags)))
    plant.send("ua", json.dumps({"Trip0": {"Value": True}}))
    plant.send("ua", json.dumps({"Trip0": value | {"StatusCode": 0x80310000}}))
    assert plant.probability() == 1 and plant.doubts() == ["signal.ua"]
    plant.send("ua", json.dumps({"Trip0": {"Value": False, "StatusCode": 0}}))
    assert plant.probability() < 1
