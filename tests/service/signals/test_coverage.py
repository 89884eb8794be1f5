"""What a healthy signal is worth, and signals that are no faults. The expected values are worked by hand."""

import json
import random
from math import exp

import pytest
from pytest import approx

from riskmon.monitor.signals.subjects import latest_of
from riskmon.service.config import ConfigSource, read_config
from riskmon.service.worker import compile_fleet
from tests.support.gateways import TRIP

HOUR = 3600
WEARING = "modes: {fan_stuck: {exponential: {rate: 0.01/h}}}"
TESTED = "modes: {fan_stuck: {periodic_test: {rate: 0.001/h, every: 1000h}}}"
COVERED = TRIP | {"coverage": 0.9, "stale_after": "10min"}


def worn(*hours_at_share):
    return approx(1 - exp(-0.01 * sum(hours * share for hours, share in hours_at_share)), rel=1e-6)


def stay_healthy(plant, hours):
    for _ in range(round(hours * 12)):
        plant.wait(300, step=300)
        plant.say(0)


def test_a_healthy_signal_holds_the_prior_down_with_one_event(rig):
    plant = rig(COVERED, model=WEARING, age="100h")
    plant.say(0)
    stay_healthy(plant, 3)
    assert plant.probability() == worn((103, 0.1))
    assert plant.journal() == ["absent"] and plant.signal().credited


def test_the_credit_ends_when_the_signal_was_last_known_good(rig):
    plant = rig(COVERED, model=WEARING, age="100h")
    plant.say(0)
    stay_healthy(plant, 1)
    plant.wait(2 * HOUR, step=300)
    assert plant.probability() == worn((101, 0.1), (2, 1))
    plant.say(0)
    assert plant.probability() == worn((103, 0.1))
    assert [event.details.continuing for event in plant.events()] == [True, False, True]


@pytest.mark.parametrize("away", ["daemon", "broker"])
def test_no_credit_for_the_time_without_a_daemon_or_a_broker(rig, away):
    plant = rig(COVERED, model=WEARING, age="100h")
    plant.say(0)
    stay_healthy(plant, 1)
    if away == "broker":
        plant.worker.set_connected(False)
        plant.wait(5 * HOUR, step=HOUR)
        plant.worker.set_connected(True)
    else:
        plant.clock.elapsed += 5 * HOUR
        plant.start()
    plant.samples(plant.sample(0), retained=True)
    # After a kill, the signal may have been silent for up to its `stale_after` already.
    lost = 1 / 6 if away == "daemon" else 0
    assert plant.probability() == worn((101 - lost, 0.1), (5 + lost, 1))
    plant.samples()
    assert plant.probability() == worn((106, 0.1))


def reload(plant, tmp_path, *bindings):
    config = json.loads((file := tmp_path / "riskmon.json").read_text())
    config["plants"][0]["bindings"] = bindings
    file.write_text(json.dumps(config))
    plant.reload(compile_fleet(read_config(ConfigSource(file)), plant.fleet))


def test_a_reload_keeps_a_check_and_ends_that_of_a_binding_that_is_gone(rig, tmp_path):
    plant = rig(COVERED, model=WEARING, age="100h")
    plant.say(0)
    reload(plant, tmp_path, COVERED, TRIP | {"where": {"id": "Door"}})
    stay_healthy(plant, 1)
    assert plant.journal() == ["absent"] and plant.doubts() == ["signal.kepware"]
    reload(plant, tmp_path)
    plant.wait(HOUR, step=HOUR)
    assert plant.probability() == worn((101, 0.1), (1, 1)) and plant.doubts() == []


def test_a_check_never_hides_a_diagnosis_and_starts_again_after_the_repair(rig):
    plant = rig(COVERED, model=WEARING, age="100h")
    plant.say(0)
    plant.post(
        {"mode": "fan_stuck", "state": "present", "at": "99h"}
    )  # Its onset is before the check's start.
    for value, good in ((0, False), (0, True), (1, True), (0, True)):
        plant.wait(60, step=60)
        plant.say(value, good=good)
        assert plant.probability() == 1
    plant.post({"mode": "fan_stuck", "state": "repaired"})
    stay_healthy(plant, 2)
    assert plant.probability() == worn((2, 0.1))


def test_a_trip_that_is_dated_before_the_end_of_the_check_stands(rig):
    plant = rig(COVERED)
    plant.say(0, ago=2000)
    plant.wait(660, step=60)
    plant.say(1, ago=900)
    risk = plant.last("risk", "bulb_burnt")
    assert risk["danger_date"]["age_s"] - risk["now"]["age_s"] == 300


def test_the_best_good_signal_gives_the_coverage(rig):
    plant = rig(COVERED, COVERED | {"where": {"id": "Door"}, "coverage": 0.5}, model=WEARING, age="100h")
    plant.samples(plant.sample(0), plant.sample(0, id="Door"))
    plant.say(0, good=False)
    for _ in range(12):
        plant.wait(300, step=300)
        plant.samples()
    assert plant.probability() == worn((100, 0.1), (1, 0.5))


def test_without_coverage_a_signal_is_no_proof_test(rig):
    plant = rig(TRIP, model=TESTED, age="500h")
    plant.say(0, ago=2)
    assert plant.journal() == [] and plant.probability() == approx(1 - exp(-0.5))
    plant.say(1, ago=1)
    assert plant.probability() == 1
    plant.say(0)
    assert plant.probability() == approx(1 - exp(-0.5))


PLANT = """
circumstances: {storm: {multiplies: {grid: 10}}}
modes:
  grid: {exponential: {rate: 1e-4/h}}
  gauge: {probability: 0.01}
  trip: {probability: 0.02}
"""


@pytest.mark.parametrize("key", ["circumstance", "mode"])
def test_a_circumstance(rig, key):
    plant = rig({"topic": "wind", key: "storm", "above": 20}, model=PLANT, age="100h")
    plant.send("wind", "5", "25", "26")
    plant.wait(HOUR, step=HOUR)
    plant.send("wind", "unavailable", "4", "3")
    assert plant.journal() == ["off", "on", "off"]
    assert plant.probability("grid") == approx(1 - exp(-1e-4 * 110))


def test_a_bypass_switch_ends_only_its_own_bypass(rig):
    plant = rig({"topic": "key", "out_of_service": "trip", "present": 1}, model=PLANT)
    plant.send("key", "0", "1", "1")
    assert plant.probability("trip") == 1
    plant.send("key", "0")
    assert (plant.journal(), plant.probability("trip")) == (["out_of_service", "in_service"], 0.02)
    plant.post({"mode": "trip", "state": "out_of_service"})
    plant.send("key", "1", "0")
    assert plant.probability("trip") == 1


def test_a_symptom(rig):
    plant = rig({"topic": "mismatch", "observed": {"or": ["gauge", "trip"]}, "present": 1}, model=PLANT)
    plant.send("mismatch", "0", "1", "1", "offline")
    assert [event.payload()["observed"] for event in plant.events()] == [{"or": ["gauge", "trip"]}]
    plant.send("mismatch", "0")
    assert plant.journal() == ["observed_present", "observed_absent"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in range(1, 8))])
def test_whatever_happens_the_journal_agrees_with_the_signals(rig, seed):
    """Two signals on one mode, with late samples, losses, restarts, and a diagnoser that reports late."""
    plant = rig(COVERED, COVERED | {"where": {"id": "Door"}, "coverage": 0.5}, model=WEARING, age="100h")
    chance, is_diagnosed = random.Random(seed), False
    for _ in range(150):
        plant.wait(chance.choice([1] * 6 + [70, 700]), step=350)
        match chance.choice(["sample"] * 12 + ["restart", "broker", "diagnosis", "repair", "repair"]):
            case "sample":
                value, good, ago = (
                    chance.random() < 0.2,
                    chance.random() < 0.85,
                    chance.choice([0, 0, 5, 900]),
                )
                plant.say(value, good=good, ago=ago, id=chance.choice(["Trip", "Door"]))
            case "restart":
                plant.start()
            case "broker":
                plant.worker.set_connected(False)
                plant.worker.set_connected(True)
                plant.worker.run_pending()
            case "diagnosis":
                is_diagnosed = True
                plant.post({"mode": "fan_stuck", "state": "present"})
            case "repair" if not any(signal.fault for signal in plant.signals()):
                is_diagnosed = False
                plant.post({"mode": "fan_stuck", "state": "repaired"})
        signals = plant.signals()
        is_faulty = is_diagnosed or any(signal.fault for signal in signals)
        assert (plant.probability() == 1) == is_faulty
        latest = latest_of(plant.events(), float("inf"))
        credited = latest.details.coverage if latest and latest.details.continuing else 0
        assert credited == (0 if is_faulty else max(each.coverage * each.credited for each in signals))
        assert ("signal.kepware" in plant.doubts()) == any(
            each.state == "unknown" and "yet" not in each.reason for each in signals
        )


RESENT = COVERED | {"resent_within": "20min"}


def only_other_tags(plant, minutes):
    for _ in range(minutes // 5):
        plant.wait(300, step=300)
        plant.samples()


@pytest.mark.parametrize("topic", [TRIP["topic"], "kepware/+"])
def test_a_tag_that_a_live_gateway_drops_loses_its_credit_from_its_last_sample(rig, topic):
    plant = rig(RESENT | {"topic": topic}, model=WEARING, age="100h")
    plant.say(0)
    stay_healthy(plant, 1)
    only_other_tags(plant, 15)
    assert plant.doubts() == []
    only_other_tags(plant, 45)
    assert plant.doubts() == ["signal.kepware"] and "not been sent for 20 min" in plant.signal().reason
    assert plant.probability() == worn((101, 0.1), (1, 1))
    plant.say(0)
    assert plant.doubts() == [] and plant.probability() == worn((102, 0.1))
    only_other_tags(plant, 25)
    assert plant.doubts() == ["signal.kepware"]


def test_a_dropped_tag_is_noticed_after_a_restart_and_its_fault_stands(rig):
    plant = rig(RESENT, model=WEARING, age="100h")
    plant.say(1)
    plant.start()
    only_other_tags(plant, 15)
    assert plant.doubts() == []
    only_other_tags(plant, 10)
    assert plant.doubts() == ["signal.kepware"] and plant.probability() == 1
