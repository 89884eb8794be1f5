"""What counts as sent twice. The test plays the broker."""

from riskmon.service.store.database import StoreUnavailable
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
