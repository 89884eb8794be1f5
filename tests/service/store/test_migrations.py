"""The mechanism. tests/released has the stores and the daemon of a real older release."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from riskmon.model.errors import InputError
from riskmon.service.settings import Settings
from riskmon.service.store import migrations, postgres_connection
from riskmon.service.store.database import StoreUnavailable, insert
from riskmon.service.store.migrations import FORMAT, STEPS, Step
from riskmon.service.store.opening import open_database
from tests.support.files import ROOT
from tests.support.waiting import wait_for

COLUMN = Step("a later column", FORMAT, ("ALTER TABLE state ADD COLUMN later TEXT",))


@pytest.fixture
def connect(cleanup):
    return lambda url: cleanup.enter_context(closing(open_database(Settings(store=url), writing=True)))


def add_steps(monkeypatch, *steps):
    monkeypatch.setattr(migrations, "STEPS", (*STEPS, *steps))


def test_steps_have_names_of_their_own_and_formats_in_order():
    assert len({step.name for step in STEPS}) == len(STEPS)
    assert [step.format for step in STEPS] == sorted(step.format for step in STEPS)


def test_every_insert_names_its_columns():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "riskmon").rglob("*.py"))
    followers = re.findall(r"(?:INSERT|REPLACE) INTO \S+ (.)", source)
    assert set(followers) == {"("}


def test_an_id_may_come_twice_and_an_event_may_have_details(store, connect):
    database = connect(store)
    assert database.lead("group")
    sql = insert("events", "plant, seq, kind, subject, at, arrival, id, details")
    database.write(
        [(sql, [("p", 1, "present", "a", 0, 0, "1", None), ("p", 2, "absent", "a", 0, 0, "1", "{}")])]
    )
    assert database.read("SELECT details FROM events WHERE id = '1' ORDER BY seq") == [(None,), ("{}",)]


def test_a_step_that_fails_leaves_nothing_of_itself(store, connect, monkeypatch):
    database = connect(store)
    assert database.lead("group")
    database.close()
    broken = Step("broken", FORMAT, ("CREATE TABLE half (a TEXT)", "DROP TABLE missing"))
    add_steps(monkeypatch, COLUMN, broken)
    with pytest.raises(Exception, match="missing"):
        (database := connect(store)).lead("group")
    assert database.pending_steps() == [broken]
    assert database.read("SELECT later FROM state") == []
    with pytest.raises(StoreUnavailable):
        database.read("SELECT a FROM half")


def test_a_step_that_this_release_does_not_know_is_refused(store, connect, monkeypatch):
    add_steps(monkeypatch, COLUMN)
    database = connect(store)
    assert database.lead("group")
    database.close()
    monkeypatch.undo()
    with pytest.raises(InputError, match='a newer riskmon, which added "a later column"'):
        connect(store).lead("group")


def test_no_step_is_taken_under_an_active_daemon_of_any_group(postgres, connect, monkeypatch):
    url = postgres.new_database()
    active, old_standby, newer = connect(url), connect(url), connect(url)
    assert active.lead("north") and not old_standby.lead("north")
    add_steps(monkeypatch, COLUMN)
    assert not newer.lead("north")
    with pytest.raises(StoreUnavailable, match='active in group "north"'):
        newer.lead("south")
    assert newer.pending_steps() == [COLUMN]

    active.close()
    wait_for(lambda: newer.lead("north"))
    assert newer.pending_steps() == []
    newer.close()
    monkeypatch.undo()
    with pytest.raises(InputError, match="newer riskmon"):
        old_standby.lead("north")


def test_daemons_that_start_together_build_one_store(postgres, connect):
    url = postgres.new_database()
    databases = {f"group {number}": connect(url) for number in range(4)}

    def leads(group):
        with suppress(StoreUnavailable):  # A lock's timeout, on a loaded machine.
            return databases[group].lead(group)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda group: wait_for(lambda: leads(group)), databases))


def test_a_slow_step_is_not_taken_for_a_frozen_server(postgres, connect, monkeypatch):
    database = connect(postgres.new_database())
    assert database.lead("group")
    add_steps(monkeypatch, Step("slow", FORMAT, ("SELECT pg_sleep(2)",)))
    monkeypatch.setattr(postgres_connection, "LONGEST_SILENCE", 1.0)
    assert database.lead("group") and database.pending_steps() == []
