"""Existing signals, bound in the config."""

from tests.support.daemons import PROJECTOR
from tests.support.waiting import wait_for

FAN = {"topic": "line1/fan/alarm", "mode": "fan_stuck", "present": 1}


class Line:
    def __init__(self, daemon, client):
        self.daemon, self.client, self.marks = daemon, client, 0

    def journal(self, plant="projector"):
        """Once all that was sent is dealt with, which a refused message that follows it shows."""
        self.marks += 1
        self.client.publish(f"riskmon/{plant}/events", f"mark {self.marks}")
        self.client.wait(f"riskmon/{plant}/rejected", lambda told: told["event"] == f"mark {self.marks}")
        return [each["state"] or each["load"] for each in self.daemon.get(f"{plant}/events")["items"]]

    def send(self, topic, *payloads, **options):
        for payload in payloads:
            self.client.publish(topic, payload, **options)


def bound(serve, listen, mosquitto, *bindings, model=PROJECTOR, **plant):
    daemon = serve(mqtt=mosquitto.url, plants=[{"model": model, "bindings": bindings, **plant}])
    return Line(daemon, listen(mosquitto.port))


def test_only_changes_are_journaled_and_hysteresis_outlasts_a_restart(serve, listen, mosquitto):
    hot = {"topic": "line1/probe", "field": "temp", "mode": "fan_stuck", "above": 90, "until": 85}
    line = bound(serve, listen, mosquitto, hot)
    line.send("line1/probe", *({"temp": value} for value in (70, 71, 91, 95, 88)))
    assert line.journal() == ["absent", "present"]
    line.daemon.stop()
    line.daemon.start().wait_ready()
    line.send("line1/probe", {"temp": 87}, {"temp": "n/a"})
    assert line.journal() == ["absent", "present"]
    assert "expected a number" in line.client.all("riskmon/projector/rejected")[-2]["reason"]
    line.send("line1/probe", {"temp": 84})
    assert line.journal() == ["absent", "present", "absent"]


def test_a_healthy_signal_masks_neither_another_signal_nor_a_diagnosis(serve, listen, mosquitto):
    line = bound(serve, listen, mosquitto, FAN | {"topic": "line1/+/alarm", "clears_as": "repaired"})
    line.send("line1/a/alarm", "1")
    line.send("line1/b/alarm", "0", "1", "0")
    assert line.journal() == ["present"]
    line.send("line1/a/alarm", "0")
    assert line.journal() == ["present", "repaired"]
    line.daemon.post("projector/events", {"mode": "fan_stuck", "state": "present"})
    line.send("line1/a/alarm", "0")
    assert line.journal() == ["present", "repaired", "present"]


def test_a_repair_stands_against_a_retained_signal_but_not_against_a_live_one(serve, listen, mosquitto):
    line = bound(serve, listen, mosquitto, FAN)
    line.send(FAN["topic"], "1", retain=True)
    assert line.journal() == ["present"]
    line.daemon.post("projector/events", {"mode": "fan_stuck", "state": "repaired"})
    line.daemon.stop()
    line.daemon.start().wait_ready()
    assert line.journal() == ["present", "repaired"]
    line.send(FAN["topic"], "1", qos=0)
    assert line.journal() == ["present", "repaired", "present"]


def test_loads_by_wildcard_with_a_deadband(serve, listen, mosquitto, tmp_path):
    model = tmp_path / "pumps.yaml"
    model.write_text("modes: {p1_down: {exponential: {mttf: 1000h}, load: {min: 0, max: 1}}}")
    line = bound(
        serve, listen, mosquitto, {"topic": "flow/+", "load": "{1}_down", "deadband": 0.1}, model=str(model)
    )
    line.send("flow/p1", "0.5", "0.55", "0.45", "0.7")
    line.send("flow/p2", "0.5")
    assert line.journal("pumps") == [0.5, 0.7]
    assert 'unknown mode "p2_down"' in line.client.all("riskmon/pumps/rejected")[0]["reason"]


def test_an_unchanged_signal_shows_that_its_source_is_alive(serve, listen, mosquitto):
    line = bound(serve, listen, mosquitto, FAN | {"source": "plc"}, sources={"plc": "1s"})
    line.send(FAN["topic"], "0")
    line.client.wait(
        "riskmon/projector/summary",
        lambda summary: summary["revision"] and summary["doubts"] == ["silent.plc"],
    )
    line.send(FAN["topic"], "0")
    wait_for(lambda: line.daemon.get("projector/alarm-log")["items"][0]["sequence"] > 1)
    assert "cleared" in [change["change"] for change in line.daemon.get("projector/alarm-log")["items"]]
    assert line.journal() == ["absent"]
