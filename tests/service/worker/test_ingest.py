"""What counts as sent twice, as missing or as refused. The test plays the broker."""

import sys

import pytest

from riskmon.model.errors import EventError
from riskmon.service.store.database import StoreUnavailable
from tests.support.daemons import PROJECTOR
from tests.support.feed import EVENTS, REPAIRED, STUCK


def test_an_id_counts_once_within_a_batch_across_batches_and_across_restarts(bench):
    rig, event = bench(), STUCK | {"id": "a"}
    rig.send(EVENTS, event, event)
    rig.wait(1)
    assert rig.post(event).duplicates == 1
    rig.start().send(EVENTS, event)
    assert rig.journal() == ["present"]


def test_a_redelivery_after_a_kill_is_acknowledged_but_not_journaled_again(bench):
    rig = bench()
    rig.send(EVENTS, STUCK, packet_id=7)
    rig.start().send(EVENTS, STUCK, packet_id=7, duplicate=True)
    assert rig.journal() == ["present"]
    assert [len(handled.messages) for handled in rig.handled] == [1, 1]


def test_a_like_message_that_is_no_redelivery_counts(bench):
    rig = bench()
    rig.send(EVENTS, STUCK, packet_id=7)
    rig.send(EVENTS, STUCK, packet_id=8, duplicate=True)
    rig.send(EVENTS, REPAIRED, packet_id=7, duplicate=True)
    assert rig.journal() == ["present", "present", "repaired"]


def test_a_confirmed_receipt_is_forgotten_since_packet_ids_come_round_again(bench):
    rig = bench()
    rig.send(EVENTS, STUCK, packet_id=7)
    rig.worker.confirm_receipts(rig.handled[-1].receipts_mark)
    rig.wait(2)
    rig.start().send(EVENTS, STUCK, packet_id=7, duplicate=True)
    assert rig.journal() == ["present", "present"]


def test_a_retained_fault_counts_once(bench):
    rig = bench()
    rig.send(EVENTS, STUCK, retained=True)
    rig.post(REPAIRED)
    rig.send(EVENTS, STUCK, retained=True)
    assert rig.journal() == ["present", "repaired"]


def test_nothing_is_acknowledged_until_the_store_is_back(bench, monkeypatch):
    def refuse(statements):
        raise StoreUnavailable("the disk is full")

    rig = bench()
    with monkeypatch.context() as patch:
        patch.setattr(rig.database, "write", refuse)
        rig.send(EVENTS, STUCK)
        rig.wait(3)
        assert (rig.handled, rig.last("summary")["doubts"]) == ([], ["store"])
    rig.wait(0.5)
    assert (rig.journal(), len(rig.handled)) == (["present"], 1)


@pytest.mark.parametrize(
    "other", [{"source": "b"}, {"mode": "cables_broken"}, {"probability": 0.5}, {"at": "1999h"}]
)
def test_an_id_with_other_content_is_another_event(bench, other):
    rig, event = bench(), STUCK | {"id": "1", "source": "a"}
    rig.wait(1)
    rig.send(EVENTS, event, event | other)
    rig.wait(1)
    rig.send(EVENTS, event, event | other)
    assert len(rig.journal()) == 2


def test_an_id_that_is_used_for_every_event(bench):
    rig = bench()
    events = [STUCK | {"id": "fan", "at": f"{hour}h"} for hour in range(100)]
    assert rig.post(*events).accepted == 100
    assert [rig.post(event).duplicates for event in (events[0], events[-1])] == [1, 1]


def test_a_fault_that_repeats_an_old_one_to_the_letter_raises_a_doubt(bench):
    rig = bench()
    rig.send(EVENTS, STUCK | {"id": "1"}, REPAIRED | {"id": "2"}, STUCK | {"id": "1"})
    assert rig.last("summary")["doubts"] == []
    rig.wait(3600, step=3600)
    rig.send(EVENTS, STUCK | {"id": "1"})
    assert (rig.journal(), rig.last("summary")["doubts"]) == (["present", "repaired"], ["missed_events"])


@pytest.mark.parametrize(
    ("counters", "is_gap"),
    [([5, 6, 7], False), ([5, 5, 6], False), ([5, 0, 1], False), ([5, 1, 2], False), ([5, 6, 8], True),
     ([5, 6, 3], True), ([0, 2, 3], True)],
)  # fmt: skip
def test_a_gap_in_a_diagnosers_counter_even_over_a_kill(bench, counters, is_gap):
    rig = bench()
    for counter in counters:
        rig.send(EVENTS, REPAIRED | {"source": "a", "counter": counter}, REPAIRED | {"source": "b"})
        rig.start()
    assert rig.last("summary")["doubts"] == ["missed_events"] * is_gap
    assert len(rig.journal()) == 6


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        (EVENTS, STUCK | {"at": "2000.1h"}, "ahead of the clock"),
        (EVENTS, STUCK | {"at": "2027-01-15T08:00:00"}, "zone"),
        (EVENTS, [REPAIRED, STUCK | {"mode": "fan_stuk"}], "fan_stuk"),
        (EVENTS, STUCK | {"counter": 1}, "source"),
        (EVENTS, "{", "JSON"),
        ("riskmon/projektor/events", STUCK, "no plant"),
        ("line1/fan", "n/a", "neither"),
    ],
)
def test_whatever_is_refused_is_logged_and_raises_a_doubt(bench, topic, payload, reason):
    fan = {"topic": "line1/fan", "mode": "fan_stuck", "present": 1}
    rig = bench(plants=[{"model": PROJECTOR, "bindings": [fan]}])
    rig.send(topic, payload)
    assert rig.last("summary")["doubts"] == ["refused", *(["signal.line1"] if topic == "line1/fan" else [])]
    [refusal] = rig.worker.view("projector").journal.refusals()
    assert reason in refusal["reason"] and reason in rig.last("alarms", "refused")["summary"]


def test_a_refused_post_is_a_doubt_only_if_a_diagnoser_sent_it(bench):
    rig = bench()
    for source, doubts in ((None, []), ("dashboard", []), ("fdi", ["refused"])):
        with pytest.raises(EventError):
            rig.post({"mode": "fan_stuk", "state": "present", "source": source})
        assert rig.last("summary")["doubts"] == doubts
    assert [each["by"] for each in rig.worker.view("projector").journal.refusals()] == ["test"] * 3


def test_a_flood_of_refusals_makes_one_alert_a_minute_and_a_log_of_100(bench):
    rig = bench()
    for _ in range(130):
        rig.send(EVENTS, "{")
        rig.wait(1, step=1)
    journal = rig.worker.view("projector").journal
    assert journal.alarm_log(10, 0)[0] == 3
    assert [each["number"] for each in journal.refusals()] == list(range(130, 30, -1))


def test_a_doubt_outlives_a_kill_between_the_acknowledgement_and_its_alarm(bench, monkeypatch):
    rig = bench()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("riskmon.service.worker.loop.Loop.release", lambda loop: sys.exit())
        rig.send(EVENTS, "{")
    assert rig.start().last("summary")["doubts"] == ["refused"]
    rig.result(rig.worker.acknowledge("projector", "refused", "x", None, None))
    assert rig.start().last("summary")["doubts"] == []


@pytest.mark.parametrize("is_first_confirmed", [False, True])
def test_an_unchanged_signal_that_is_resent_does_not_undo_the_fault_after_it(bench, is_first_confirmed):
    """A broker that is restored from its last save resends even what it had confirmed."""
    fan = {"topic": "fan", "mode": "fan_stuck", "present": 1}
    rig = bench(plants=[{"model": PROJECTOR, "bindings": [fan]}])
    rig.send("fan", "0", "0")
    rig.send("fan", "0", packet_id=3)
    if is_first_confirmed:
        rig.worker.confirm_receipts(rig.handled[-1].receipts_mark)
    rig.send("fan", "1", packet_id=4)
    rig.start().send("fan", "0", packet_id=3, duplicate=True)
    rig.send("fan", "1", packet_id=4, duplicate=True)
    assert rig.journal() == ["absent", "present"] * (1 + is_first_confirmed)


def test_a_retraction_may_name_an_event_of_its_own_post_which_is_still_all_or_none(bench):
    rig, events = bench(), [STUCK | {"id": "a"}, {"retract": "a", "id": "b"}]
    with pytest.raises(EventError, match=r"event 3: .*no event has"):
        rig.post(*events, {"retract": {"seq": 9}})
    assert rig.journal() == []
    assert (rig.post(*events).accepted, rig.post(*events).duplicates) == (2, 2)
    assert rig.last("risk", "bulb_burnt")["probability"] == 0.3  # The prior at 2000 h.
    rig.send(EVENTS, {"retract": {"seq": 2}}, {"retract": "c"}, retained=True)
    rig.send(EVENTS, {"retract": {"seq": 2}}, retained=True)
    assert (rig.journal().count("retract"), rig.last("summary")["doubts"]) == (2, ["refused"])


def test_no_event_makes_the_store_read_a_whole_journal(bench, monkeypatch):
    rig, plans = bench(), set()
    read = rig.database.read

    def explained(sql, *parameters):
        plans.update(row[3] for row in read(f"EXPLAIN QUERY PLAN {sql}", *parameters) if "FROM events" in sql)
        return read(sql, *parameters)

    monkeypatch.setattr(rig.worker.view("projector").journal, "_read", explained)
    events = [REPAIRED | {"id": "a", "at": f"{hour}h"} for hour in range(50)]
    for _ in range(2):
        rig.post(*events)
        rig.post(events[0], STUCK | {"id": "b", "at": "20.5h"}, {"retract": "b", "id": "c"})
        rig.send(EVENTS, STUCK | {"at": "1h"}, retained=True)
    assert len(plans) > 2 and [plan for plan in plans if "(plant=? AND" not in plan] == []
