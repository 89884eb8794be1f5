"""Samples out of order, signals that are unknown, and the doubts that they raise."""

import json
import random

import pytest

from riskmon.monitor.signals.feeds import Feed
from riskmon.service.store.database import StoreUnavailable
from tests.support.gateways import TOPIC, TRIP, Rig

STATE = {"topic": "fan/state", "mode": "fan_stuck", "present": "trip"}


def test_an_older_sample_undoes_nothing(rig):
    plant = rig(TRIP)
    plant.say(1, ago=10)
    plant.say(0, ago=20)
    plant.say(0, ago=20, good=False)
    assert (plant.journal(), plant.signal().state) == (["present"], "faulty")
    plant.start()
    plant.say(0, ago=15)
    assert plant.journal() == ["present"]


def test_samples_of_one_message_count_in_the_order_of_their_times(rig):
    plant = rig(TRIP)
    plant.say(0, ago=100)
    plant.samples(plant.sample(0, ago=10), plant.sample(1, ago=50))
    assert [(event.kind, 7_200_000 - event.at) for event in plant.events()] == [
        ("absent", 100),
        ("present", 50),
        ("absent", 10),
    ]


def test_a_trip_from_a_clock_that_stepped_back_is_a_doubt(rig):
    plant = rig(TRIP)
    plant.say(0)
    plant.say(1, ago=3600)
    assert (plant.journal(), plant.doubts()) == (["absent"], ["missed_events"])


def test_an_older_trip_moves_the_onset_of_the_fault_that_stands(rig):
    plant = rig(TRIP)
    plant.say(1, ago=60)
    plant.say(1, ago=900)
    assert plant.last("risk", "bulb_burnt")["danger_date"]["age_s"] == 7_200_000 + 300
    plant.say(0)
    assert plant.journal()[-1] == "absent"


def test_a_trip_that_is_dated_before_a_bad_sample_is_still_taken(rig):
    plant = rig(TRIP)
    plant.say(0, good=False)
    plant.say(1, ago=5)
    assert (plant.journal(), plant.signal().state) == (["present"], "unknown")


@pytest.mark.parametrize("spoilt", [{"t": 0}, {"t": "noon"}, {"t": 4e12}, {"t": ...}, {"q": ...}])
def test_with_no_usable_time_or_quality_a_trip_is_believed_and_health_is_not(rig, spoilt):
    plant = rig(TRIP)
    for value in (1, 0):
        plant.samples({key: v for key, v in (plant.sample(value) | spoilt).items() if v is not ...})
        assert (plant.journal(), plant.doubts()) == (["present"], ["signal.kepware"])
    assert plant.events()[0].at == 7_200_000
    plant.say(0)
    assert (plant.journal(), plant.doubts()) == (["present", "absent"], [])


@pytest.mark.parametrize("word", ["offline", "Unavailable", '"unknown"', "null", "", "{}", "\xff"])
def test_words_for_no_value_never_read_as_healthy(rig, word):
    plant = rig(STATE)
    plant.send("fan/state", "trip")
    message = plant.message("fan/state", "")
    message.payload = word.encode("latin-1")
    plant.worker.take_messages([message])
    plant.worker.run_pending()
    assert plant.journal() == ["present"] and "signal.fan" in plant.doubts()


def test_offline_can_be_the_fault_itself(rig):
    plant = rig(STATE | {"present": "offline"})
    plant.send("fan/state", "offline", "online")
    assert (plant.journal(), plant.doubts()) == (["present", "absent"], [])


def test_a_will_on_the_topic_of_the_samples(rig):
    plant = rig(TRIP)
    plant.say(0)
    plant.send(TOPIC, "offline", "online")
    assert (plant.signal().reason, plant.refusals()) == ('its topic says "offline"', [])


def test_a_will_that_comes_before_its_device_under_a_wildcard(rig):
    plant = rig(STATE | {"topic": "z/+", "availability": "z/{1}/availability"})
    plant.send("z/a/availability", "offline", retained=True)
    plant.send("z/a", "ok", retained=True)
    plant.send("z/b", "ok", retained=True)
    assert [(each.topic, each.state) for each in plant.signals()] == [("z/a", "unknown"), ("z/b", "healthy")]


def test_a_value_outside_its_range_and_a_bit_of_a_word(rig):
    hot = {"topic": "temp", "mode": "fan_stuck", "above": 90, "valid": [-50, 400]}
    plant = rig(hot, {"topic": "word", "mode": "cables_broken", "bit": 3, "present": 1})
    plant.send("temp", "400", "-3276.8")
    assert plant.journal() == ["present"] and "-3276.8 is outside -50 to 400" in plant.signals()[0].reason
    plant.send("word", "7", "8", "-9", str(2**63 + 8), "0x0017")
    assert plant.journal()[1:] == ["absent", "present", "absent", "present", "absent"]


def test_a_signal_that_is_never_heard_is_a_doubt_that_outlasts_a_restart(rig):
    plant = rig(STATE | {"topic": "fans/+/state"})
    plant.wait(59, step=10)
    assert (plant.signal().state, plant.doubts()) == ("unknown", [])
    plant.wait(2)
    assert "never been heard" in plant.last("alarms", "signal.fans")["summary"]
    plant.start()
    assert {alarm["level"] for alarm in plant.all("alarms", "signal.fans")} == {"warning"}
    plant.send("fans/a/state", "ok")
    assert (plant.signal().topic, plant.doubts()) == ("fans/a/state", [])


def test_a_dead_gateway_is_one_alarm_and_a_retained_value_does_not_end_it(rig):
    plant = rig(*(STATE | {"topic": f"plc/{n}", "stale_after": "30s"} for n in range(200)))
    for n in range(200):
        plant.send(f"plc/{n}", "ok")
        plant.wait(0.1)
    plant.wait(31)
    plant.send("plc/0", "ok", retained=True)
    alarm = plant.last("alarms", "signal.plc")
    assert (plant.doubts(), alarm["sequence"]) == (["signal.plc"], 1)
    assert alarm["summary"].startswith("200 signals are unknown") and "195 more" in alarm["summary"]


def test_another_unknown_signal_asks_for_another_acknowledgement(rig):
    plant = rig(TRIP, TRIP | {"where": {"id": "Door"}})
    plant.say(0, good=False)
    plant.result(plant.worker.acknowledge("projector", "signal.kepware", "B", None, None))
    plant.say(0, good=False)
    assert plant.last("alarms", "signal.kepware")["state"] == "acknowledged"
    plant.say(0, good=False, id="Door")
    assert plant.last("alarms", "signal.kepware")["state"] == "unacknowledged"


def test_nothing_goes_stale_while_the_broker_is_away(rig):
    plant = rig(TRIP | {"stale_after": "30s"})
    plant.say(0)
    plant.worker.set_connected(False)
    plant.wait(100, step=10)
    plant.worker.set_connected(True)
    plant.wait(29, step=1)
    assert plant.doubts() == []
    plant.wait(3)
    assert plant.doubts() == ["signal.kepware"]


def test_a_batch_whose_commit_fails_is_made_again_whole(rig, monkeypatch):
    plant = rig(TRIP | {"coverage": 0.9})
    plant.say(0, ago=60)
    with monkeypatch.context() as patch:

        def refuse(statements):
            raise StoreUnavailable("the disk is full")

        patch.setattr(plant.database, "write", refuse)
        plant.samples(plant.sample(1, ago=30))
        plant.samples(plant.sample(0, ago=20))
        plant.wait(2)
        assert plant.signal().state == "healthy"
    plant.wait(1)
    assert plant.journal() == ["absent", "present", "absent"] and plant.signal().credited


def test_damaged_messages_are_refused_with_their_cause_and_the_next_is_handled(rig):
    plant, chance = rig(TRIP, TRIP | {"where": {"id": "Word"}, "bit": 2, "valid": [0, 9]}), random.Random(15)
    odd = [
        None,
        True,
        -1,
        1e308,
        2**64 - 1,
        "",
        "x" * 300,
        "\0",
        "1e999",
        "0001-01-01T00:00:00+23:00",
        [],
        [[]],
        {},
    ]
    for turn in range(400):
        plant.clock.elapsed += 1
        samples = [plant.sample(0), plant.sample(0, id="Word")]
        chance.choice(samples)[chance.choice(["id", "v", "q", "t"])] = chance.choice(odd)
        data = bytearray(json.dumps({"values": chance.choice([samples] * 9 + [odd, *odd[:3]])}).encode())
        for _ in range(turn % 3):
            place = chance.randrange(len(data))
            data[place : place + chance.randrange(3)] = chance.randbytes(chance.randrange(3))
        message = plant.message(TOPIC, "")
        message.payload = bytes(data)
        plant.worker.take_messages([message])
        assert len(plant.signals()) == 2
        plant.worker.run_pending()
        assert plant.handled[-1].messages == [message] or message in plant.handled[-2].messages
    causes = {"not valid JSON", "not UTF-8", "expected an array", "expected a"}
    assert all(any(cause in reason for reason in plant.refusals()) for cause in causes)
    plant.clock.elapsed += 400
    plant.say(1)
    assert plant.probability() == 1


def array_of(samples):
    return {"values": [{"id": id, "v": v, "q": q, "t": t} for id, v, q, t in samples]}


def object_of(samples):
    errors = {id: 3002 for id, _, q, _ in samples if not q}
    return {"group": "g", "values": {id: v for id, v, _, _ in samples}, "errors": errors, "t": samples[0][3]}


@pytest.mark.parametrize("shape", [array_of, object_of])
def test_the_short_cut_for_repeats_changes_nothing(tmp_path, cleanup, monkeypatch, shape):
    tags = [f"fan.{n}" for n in range(10)]
    model = json.dumps({"modes": {tag: {"exponential": {"mttf": "1y"}} for tag in tags}})

    def binding(tag):
        own = {"where": {"id": tag}}
        if shape is object_of:
            quality = {"field": f"errors.{tag}", "good": [None]}
            own = {"each": None, "where": {"group": "g"}, "field": f"values.{tag}", "quality": quality}
        return TRIP | own | {"mode": tag, "coverage": 0.9}

    def run(name):
        (tmp_path / name).mkdir()
        plant, chance = Rig(tmp_path / name, list(map(binding, tags)), model).start(), random.Random(3)
        cleanup.callback(plant.database.close)
        for _ in range(60):
            plant.clock.elapsed += 1
            ids = chance.sample(tags, 6) + chance.choice([[], [], [], tags[:1], ["other"]])
            times = [plant.clock.wall() + ahead for ahead in [0] * 30 + [-0.5, -3, 999, -2e9]]
            samples = [
                (id, chance.random() < 0.05, chance.random() > 0.05, chance.choice(times)) for id in ids
            ]
            plant.send(TOPIC, shape(samples))
        events = sorted((event.numbered(0) for event in plant.events()), key=lambda event: event.subject)
        return events, plant.signals()

    skim, skimmed = Feed.skim, []

    def counting(feed, layout, items, *rest):
        others = skim(feed, layout, items, *rest)
        skimmed.append(others != items)
        return others

    monkeypatch.setattr(Feed, "skim", counting)
    quick = run("quick")
    monkeypatch.setattr(Feed, "skim", lambda feed, layout, items, *rest: items)
    assert quick == run("full") and sum(skimmed) > 30 and len(quick[0]) > 30


def test_a_load_in_doubt_is_taken_only_if_it_is_higher(rig):
    load = {"topic": "flow", "field": "v", "quality": {"field": "q", "good": [1]}, "load": "pump"}
    plant = rig(load, model="modes: {pump: {exponential: {mttf: 1y}, load: {min: 0, max: 1}}}")
    plant.send("flow", {"v": 0.5, "q": 1}, {"v": 0.1}, {"v": 0.9}, {"v": 1, "q": 0})
    assert [event.value for event in plant.events()] == [0.5, 0.9] and plant.doubts() == ["signal.flow"]


def test_a_message_past_the_limit_may_have_held_a_trip(rig):
    plant = rig(TRIP)
    plant.say(0)
    plant.send(TOPIC, " " * 2**20 + "{}")
    assert "the limit is 1,048,576" in plant.signal().reason
