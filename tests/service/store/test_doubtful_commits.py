"""A commit may go through although its answer is lost. What it left must not hide the next delivery."""

from contextlib import closing

import pytest

from riskmon.model.events import Event
from riskmon.service.settings import Settings
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.store.journal import Entry, Journal, read_state
from riskmon.service.store.opening import open_database
from riskmon.service.store.redeliveries import Receipts
from riskmon.service.store.writer import Writer


def offer(writer, seq, signal):
    entry = Entry(Event("present", "fan_stuck", 1.0, None, None, None, seq), 1.0, None)
    writer.offer({"plant": [entry]}, {("plant", "signal"): signal}, (seq, [100 + seq]))


def test_the_next_commit_undoes_the_events_their_receipts_and_their_signals(store, monkeypatch):
    with closing(open_database(Settings(store=store), writing=True)) as database:
        assert database.lead("group")
        writer, write = Writer(database, "/group"), database.write
        offer(writer, 1, (None, "old"))

        def write_and_lose_the_answer(statements):
            write(statements)
            raise StoreUnavailable("the connection was lost")

        with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
            patch.setattr(database, "write", write_and_lose_the_answer)
            offer(writer, 2, ("old", "new"))
        assert Journal(database, "plant").last().event.seq == 2
        writer.flush()

        receipts = Receipts(database, "/group")
        assert Journal(database, "plant").last().event.seq == 1
        assert (101 in receipts, 102 in receipts) == (True, False)
        assert read_state(database, "plant") == {"signal": "old"}
