"""Ways to lose a fault on a real broker. In each, the fault stands or a doubt is raised."""

import shutil
from contextlib import closing

import pytest

from tests.support.daemons import PROJECTOR
from tests.support.feed import (
    EVENTS,
    REPAIRED,
    STUCK,
    SUMMARY,
    assert_each_once,
    numbered,
    publish_numbered,
    total,
)
from tests.support.mqtt import Mosquitto
from tests.support.relays import Relay
from tests.support.waiting import wait_for

FAN = {"topic": "line1/fan", "mode": "fan_stuck", "present": 1}
CABLES = FAN | {"mode": "cables_broken"}
BOUND = [{"model": PROJECTOR, "bindings": [FAN]}]


@pytest.fixture
def broker(tmp_path, cleanup):
    def start(settings=""):
        started = Mosquitto(tmp_path, f"allow_anonymous true\n{settings}").start()
        cleanup.callback(started.kill)
        return started

    return start


@pytest.fixture
def relay(cleanup):
    def start(broker, **behaviour):
        made = cleanup.enter_context(closing(Relay(broker.port)))
        vars(made).update(behaviour)
        return made

    return start


def states(daemon):
    return [item["state"] for item in daemon.get("projector/events")["items"]]


def signals(daemon, outcome):
    return daemon.metric(f'riskmon_events_total{{outcome="{outcome}",plant="projector"}}')


def wait_missed(daemon, why, plant="projector"):
    def reports():
        log = daemon.get(f"{plant}/alarm-log")["items"] + list(daemon.alarms(plant).values())
        return [each["summary"] for each in log if each["alarm"] == "missed_events"]

    wait_for(lambda: any(why in summary for summary in reports()), reports)
    assert daemon.alarms(plant)["missed_events"]["state"] == "unacknowledged"


def wait_for_markers(client, count=3):
    wait_for(lambda: len(client.all("riskmon/_marker/default")) >= count, "markers")


def test_a_redelivered_healthy_value_does_not_clear_the_fault_that_followed_it(
    fork, store, mosquitto, relay, listen
):
    line, client = relay(mosquitto), listen(mosquitto.port)
    daemon = fork(mqtt=line.url, plants=BOUND, store=store).wait_ready()
    client.publish(FAN["topic"], "0")
    wait_for(lambda: total(daemon) == 1)
    line.loses_acknowledgements = True
    client.publish(FAN["topic"], "0")
    wait_for(lambda: signals(daemon, "unchanged") == 1)
    client.publish(FAN["topic"], "1")
    wait_for(lambda: total(daemon) == 2)
    daemon.kill()
    line.loses_acknowledgements = False

    daemon.start().wait_ready()
    client.publish(EVENTS, {"mode": "cables_broken", "state": "unknown"})
    wait_for(lambda: "unknown" in states(daemon))
    assert states(daemon)[-2:] == ["present", "unknown"]
    assert list(daemon.alarms()) == ["danger.bulb_burnt"]


def test_two_diagnosers_that_both_count_from_1(serve, store, mosquitto, listen):
    daemon, client = serve(mqtt=mosquitto.url, store=store), listen(mosquitto.port)
    for event in (REPAIRED, REPAIRED, STUCK):
        client.publish(EVENTS, event | {"id": "1"})
    client.wait(SUMMARY, lambda summary: summary["alarm_level"] == "critical")
    assert states(daemon) == ["repaired", "present"]


def test_a_refused_fault_is_a_doubt_until_it_is_acknowledged(serve, store, mosquitto, listen):
    daemon, client = serve(mqtt=mosquitto.url, store=store), listen(mosquitto.port)
    client.publish(EVENTS, STUCK | {"mode": "fan_stuk"})
    client.wait(SUMMARY, lambda summary: summary["doubts"] == ["refused"])
    daemon.stop()

    daemon.start().wait_ready()
    [refusal] = daemon.get("projector/refusals")["items"]
    assert (refusal["topic"], "fan_stuk" in refusal["reason"]) == (EVENTS, True)
    assert daemon.get("")["items"][0]["doubts"] == ["refused"]
    daemon.post("projector/alarms/refused/ack")
    client.wait(SUMMARY, lambda summary: summary["doubts"] == [])


@pytest.mark.parametrize("numbering", [None, "as sent"])
@pytest.mark.parametrize("when", ["restart", "burst", "burst that trickles in", "retained"])
def test_a_queue_that_overflows(serve, broker, relay, listen, when, numbering):
    """With ids that are given as messages are sent, only the markers can tell."""
    stock = broker("max_queued_messages 1000")
    client, line = listen(stock.port, "riskmon/_marker/+"), relay(stock, numbering=numbering)
    for number in range(1500 if when == "retained" else 0):
        client.publish(f"fans/{number % 2}/{number}", "0", retain=True)
    bound = [{"model": PROJECTOR, "bindings": [FAN | {"topic": "fans/0/+"}, CABLES | {"topic": "fans/1/+"}]}]
    daemon = serve(mqtt=line.url, plants=bound)
    if when == "restart":
        daemon.stop()
        publish_numbered(client, range(1202))
        daemon.start().wait_ready()
    elif when.startswith("burst"):
        wait_for_markers(client)
        line.flowing.clear()
        publish_numbered(client, range(1, 1500))
        line.one_by_one = 0 if when == "burst" else 7
        line.flowing.set()
    wait_missed(daemon, "has dropped messages")


def test_a_long_queue_that_does_not_overflow_raises_no_doubt(serve, broker, listen):
    stock = broker("max_queued_messages 1000")
    daemon, client = serve(mqtt=stock.url), listen(stock.port, None)
    daemon.stop()
    publish_numbered(client, range(900))
    assert_each_once(daemon.start().wait_ready(), client, 900)
    assert daemon.alarms() == {}


def test_a_queue_that_is_full_in_bytes_leaves_a_gap_in_the_packet_ids(serve, broker, listen, monkeypatch):
    monkeypatch.setattr("riskmon.service.mqtt.inflow.BUSY_EVERY", 0.2)
    small = broker("max_queued_bytes 20000\nmax_inflight_messages 1")
    client = listen(small.port)
    daemon = serve(mqtt=small.url)
    wait_for_markers(client)
    with small.hung():  # So that they reach the broker together.
        sent = [client.publish(EVENTS, str(numbered(1)).ljust(15_000), wait=False) for _ in range(40)]
    sent[-1].wait_for_publish(30)
    wait_missed(daemon, "has dropped messages")


def test_filters_that_overlap_raise_no_doubt(serve, mosquitto, listen):
    both = [FAN, CABLES | {"topic": "line1/+"}]
    client = listen(mosquitto.port)
    daemon = serve(mqtt=mosquitto.url, plants=[{"model": PROJECTOR, "bindings": both}])
    wait_for_markers(client)
    for _ in range(5):
        client.publish(FAN["topic"], "0")
    client.publish(EVENTS, REPAIRED)
    wait_for(lambda: "repaired" in states(daemon))
    assert daemon.alarms() == {}


@pytest.mark.parametrize("is_queued", [False, True])
def test_a_signal_at_qos_0_during_a_restart(serve, broker, listen, is_queued):
    started = broker(f"queue_qos0_messages {str(is_queued).lower()}")
    plants = [*BOUND, {"model": PROJECTOR, "id": "other"}]
    daemon = serve(mqtt={"url": started.url, "queues_qos0": is_queued}, plants=plants)
    client = listen(started.port)
    client.publish(FAN["topic"], "0", qos=0)
    wait_for(lambda: total(daemon) == 1)
    daemon.stop()
    client.publish(FAN["topic"], "1", qos=0)
    client.publish("behind/it", "")

    daemon.start().wait_ready()
    assert list(wait_for(daemon.alarms)) == ["danger.bulb_burnt" if is_queued else "missed_events"]
    assert daemon.alarms("other") == {}


@pytest.mark.parametrize("loss", ["everything", "the write-ahead log"])
def test_a_store_that_has_lost_what_was_published(fork, mosquitto, listen, tmp_path, loss):
    daemon, client = fork(mqtt=mosquitto.url).wait_ready(), listen(mosquitto.port)
    daemon.stop()
    daemon.start().wait_ready().post("projector/events", STUCK)
    client.wait(SUMMARY, lambda summary: summary["revision"] == 1)
    daemon.kill()
    if loss == "everything":
        shutil.rmtree(tmp_path / "data")
    else:
        (tmp_path / "data/riskmon.db-wal").unlink()

    assert total(daemon.start().wait_ready()) == 0
    wait_missed(daemon, "holds 0 events of this plant, but 1 had been taken in")
    if loss == "everything":
        wait_missed(daemon, "the broker remembers this daemon")


def test_a_new_fault_with_a_reused_packet_id_is_not_taken_for_a_redelivery(serve, mosquitto, relay, listen):
    line, client = relay(mosquitto, numbering="lowest free"), listen(mosquitto.port)
    daemon = serve(mqtt=line.url)
    wait_for_markers(client)
    daemon.daemon.leader.worker.confirm_receipts = lambda mark: None  # As if it were killed before that.
    client.publish(EVENTS, STUCK)
    client.wait(SUMMARY, lambda summary: summary["revision"] == 1)
    daemon.post("projector/events", REPAIRED)
    line.swallows = b"fan_stuck"
    client.publish(EVENTS, STUCK)
    wait_for(lambda: line.swallowed)
    daemon.stop()
    line.swallows = Relay.swallows

    daemon.start().wait_ready()
    wait_for(lambda: states(daemon) == ["present", "repaired", "present"], lambda: states(daemon))
    wait_missed(daemon, "reuses packet ids")


def test_the_limits_of_a_cloud_broker(serve, mosquitto, relay, listen, tmp_path):
    steps = ", ".join(f"{hour}h: {0.1 + hour % 2 / 10}" for hour in range(2001, 3500))
    (tmp_path / "saw.yaml").write_text(f"modes: {{saw: {{severity: 1, fpe: {{{steps}}}}}}}")
    line, client = relay(mosquitto, most_filters=8, most_bytes=20_000), listen(mosquitto.port)
    plants = [{"model": "saw.yaml", "id": f"p{number}"} for number in range(20)]
    daemon = serve(mqtt={"url": line.url, "max_packet_bytes": 20_000}, plants=plants)

    risk, whole = client.wait("riskmon/p19/risk/saw"), daemon.get("p19")["modes"]["saw"]["fpe"]
    kept = len(risk["fpe"])
    assert (risk["shortened"], line.refusals) == (["fpe"], 0)
    assert 100 < kept < len(whole) and risk["fpe"][1:] == whole[1:kept]
    assert risk["fpe_until"]["age_s"] == whole[kept]["from_s"]


def test_a_broker_that_hangs_up_on_the_markers_topic_is_used_without_them(fork, mosquitto, relay, listen):
    daemon = fork(mqtt=relay(mosquitto, forbidden="_marker").url).wait_ready()
    assert_each_once(daemon, listen(mosquitto.port, None), 0)
    assert "markers do not come back" in daemon.log


def test_connections_that_are_only_cut_blame_no_rival_and_lose_nothing(fork, mosquitto, relay, listen):
    line, client = relay(mosquitto), listen(mosquitto.port)
    daemon = fork(mqtt=line.url).wait_ready()
    wait_for_markers(client)
    for cuts in range(1, 5):
        publish_numbered(client, range(100 * cuts - 100, 100 * cuts))
        line.cut()
        wait_for(lambda cuts=cuts: daemon.metric('riskmon_broker_connections_total{session="kept"}') == cuts)
    assert_each_once(daemon.wait_ready(), client, 400)
    assert "missed_events" not in daemon.alarms()
    assert "another daemon" not in daemon.log and "no reason given" in daemon.log
