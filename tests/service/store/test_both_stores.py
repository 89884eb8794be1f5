"""What the daemon keeps over a restart. Every test runs on SQLite and on PostgreSQL."""

import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from riskmon.cli.main import app
from riskmon.model.errors import InputError
from riskmon.service.settings import Settings
from riskmon.service.store.journal import Journal, read_state
from riskmon.service.store.opening import open_database
from tests.support.daemons import PROJECTOR
from tests.support.feed import REPAIRED, STUCK, total
from tests.support.receiver import Receiver
from tests.support.waiting import wait_for

HOUR = 3600
REPEATS = [STUCK | {"at": f"1999h{minute}min"} for minute in range(45, 59)]
TOKEN = "an-operator's-token"


@pytest.fixture
def start(serve, store, mosquitto):
    return lambda **config: serve(**{"store": store, "mqtt": mosquitto.url} | config)


def riskmon(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def opened(store):
    return closing(open_database(Settings(store=store), writing=False))


def danger_date(daemon):
    return daemon.get("projector")["modes"]["bulb_burnt"]["danger_date"]["age_s"]


def episodes(daemon):
    """The bulb's coming episodes, in minutes from 2000 h."""
    found = daemon.get("projector")["modes"]["bulb_burnt"]["fpe"][1:]
    return [((each["from_s"] - 2000 * HOUR) / 60, each["p"]) for each in found]


def test_the_journal_keeps_every_field_and_the_order_of_arrival(start):
    text = "é 泵 '; -- %s ? \\ \U0001f6a8"
    events = [
        STUCK | {"at": "7199999.123456s", "probability": 0.1 + 0.2, "id": text, "source": text},
        {"action": "unplug", "state": "applied", "at": "1h", "id": "\U0001f6a8" * 256},
    ]
    daemon = start()
    daemon.post("projector/events", events)
    before = daemon.get("projector/events")
    daemon.stop()

    first, second = (after := start().get("projector/events"))["items"]
    assert after == before
    assert (first["seq"], first["id"], first["source"], first["by"]) == (1, text, text, "anonymous")
    assert (first["at"]["age_s"], first["probability"]) == (7199999.123456, 0.1 + 0.2)
    assert (second["seq"], second["action"], second["at"]["age_s"]) == (2, "unplug", HOUR)


def test_an_id_counts_once_for_each_plant_even_after_a_restart(start):
    plants = [PROJECTOR, {"model": PROJECTOR, "id": "other"}]
    daemon, event = start(plants=plants), STUCK | {"id": "a"}
    assert daemon.post("projector/events", [event, event]) == {
        "accepted": 1,
        "duplicates": 1,
        "revision": 1,
        "warnings": [],
    }
    daemon.stop()

    daemon = start(plants=plants)
    assert daemon.post("projector/events", [event, STUCK | {"id": "A"}])["duplicates"] == 1
    assert daemon.post("other/events", event)["accepted"] == 1


def test_alarms_and_who_did_what_are_kept(start):
    guarded = {"token": TOKEN, "http": {"tokens": [{"name": "desk", "role": "operator", "token": TOKEN}]}}
    daemon = start(**guarded)
    daemon.post("projector/events", STUCK)
    daemon.post("projector/alarms/danger.bulb_burnt/ack", {"by": "shift B", "comment": "on my way"})
    daemon.stop()

    daemon = start(**guarded)
    alarm = daemon.alarms()["danger.bulb_burnt"]
    assert (alarm["level"], alarm["state"], alarm["by"]) == ("critical", "acknowledged", "shift B (desk)")
    changes = [(each["change"], each["comment"]) for each in daemon.get("projector/alarm-log")["items"]]
    assert changes == [("acknowledged", "on my way"), ("raised", None)]
    assert daemon.get("projector/events")["items"][0]["by"] == "desk"


def test_an_undelivered_alert_leaves_after_a_restart_with_the_same_id(start, store, cleanup):
    receiver = cleanup.enter_context(closing(Receiver(status=500)))
    daemon = start(webhook=receiver.url)
    daemon.post("projector/events", STUCK)
    wait_for(lambda: receiver.refused)
    daemon.stop()

    receiver.status = 204
    daemon = start(webhook=receiver.url)
    with opened(store) as database:
        wait_for(lambda: not database.read("SELECT * FROM outbox"))
    assert receiver.accepted == receiver.refused[:1]


def test_a_late_event_slots_in_among_reports_that_were_thinned_out(start):
    daemon = start()
    daemon.post("projector/events", REPEATS)
    assert danger_date(daemon) == 1999 * HOUR + (45 + 20) * 60
    daemon.stop()

    daemon = start()
    daemon.post("projector/events", REPAIRED | {"at": "1999h50min30s"})
    assert episodes(daemon)[:3] == [(5, 1), (10.5, 0), (11, 1)]


@pytest.mark.long
def test_a_snapshot_is_only_a_shortcut(start, store, monkeypatch):
    daemon = start()
    daemon.post("projector/events", [*REPEATS, REPAIRED | {"at": "1999h50min30s"}])
    daemon.stop()

    read, page = [], Journal.page
    monkeypatch.setattr(Journal, "page", lambda *a, **k: read.extend(found := page(*a, **k)) or found)
    daemon = start()
    assert {entry.event.seq for entry in read} <= {1, 15}
    from_snapshot = episodes(daemon)
    daemon.stop()

    with closing(open_database(Settings(store=store), writing=True)) as database:
        wait_for(lambda: database.lead("default"))
        assert read_state(database, "projector")["snapshot"]["revision"] == 15
        database.write([("DELETE FROM state WHERE key = 'snapshot'", [()])])
    assert episodes(start()) == from_snapshot
    assert from_snapshot[:3] == [(5, 1), (10.5, 0), (11, 1)]


@pytest.mark.long
def test_retention_deletes_repeats_and_changes_no_answer(start, store):
    daemon = start(retention="0.2s")
    daemon.post("projector/events", [*REPEATS, STUCK | {"at": "1999h47min30s"}])
    wait_for(lambda: total(daemon) == 3)
    assert "retention" in daemon.post("projector/events", REPAIRED | {"at": "1999h50min"}, 422)["detail"]
    wait_for(lambda: daemon.get("projector/history")["total"] == 0)
    daemon.stop()

    daemon = start()
    assert [each["seq"] for each in daemon.get("projector/events")["items"]] == [1, 14, 15]
    assert danger_date(daemon) == 1999 * HOUR + (45 + 20) * 60
    assert daemon.post("projector/events", STUCK)["revision"] == 16


@pytest.mark.long
def test_a_backup_of_a_running_daemon_restores_and_says_that_it_may_lack_events(start, store, tmp_path):
    daemon = start()
    daemon.post("projector/events", STUCK | {"at": "2000h", "id": "a"})
    daemon.post("projector/alarms/danger.bulb_burnt/ack", {"by": "shift B"})
    (tmp_path / "restored").mkdir()
    riskmon("backup", tmp_path / "restored" / "riskmon.db", "--store", store)
    journal = daemon.get("projector/events")
    daemon.post("projector/events", REPAIRED)
    with pytest.raises(InputError, match="never replaces"):
        riskmon("backup", tmp_path / "restored" / "riskmon.db", "--store", store)
    daemon.stop()

    restored = start(store=None, data="restored")
    assert restored.get("projector/events") == journal
    assert danger_date(restored) == 2000 * HOUR + 20 * 60
    assert restored.alarms()["danger.bulb_burnt"]["by"] == "shift B"
    # The broker's retained summary shows the same gap, and its reason comes second.
    wait_for(lambda: "cut short" in restored.alarms()["missed_events"]["summary"])
    log = restored.get("projector/alarm-log")["items"]
    assert any("restored from a backup" in each["summary"] for each in log)
    restored.post("projector/alarms/missed_events/ack")
    restored.stop()
    assert "missed_events" not in start(store=None, data="restored").alarms()


def test_the_exported_journal_replays_to_the_daemon_s_answer(start, store, tmp_path):
    daemon = start(plants=[{"model": PROJECTOR, "origin": "2020-01-01T00:00:00Z"}])
    doubt = {"mode": "cables_broken", "state": "present", "probability": 0.25, "source": "é"}
    unplug = [{"action": "unplug", "state": state} for state in ("applied", "reverted")]
    daemon.post("projector/events", [*REPEATS, REPAIRED, doubt, *unplug, STUCK])
    live, events = daemon.get("projector"), tmp_path / "events.jsonl"
    events.write_text(riskmon("journal", "projector", "--store", store))

    moment = "--at", f"{live['now']['age_s']}s", "--origin", "2020-01-01T00:00:00Z"
    replayed = json.loads(riskmon("assess", PROJECTOR, "--events", events, *moment, "--json"))
    assert replayed == live
    assert replayed["revision"] == 19


def test_a_plant_that_was_left_unmonitored_says_so(start):
    start().stop()
    assert "has not been monitoring" in start(group="other").alarms()["missed_events"]["summary"]


def test_a_text_that_no_store_can_hold_is_no_server_error(start):
    daemon = start()
    daemon.post("projector/events", STUCK | {"id": "a\0b"}, 422)
    assert daemon.http.get("/api/v1/plants/projector/history?mode=a%00b").status_code < 500
    assert daemon.post("projector/events", STUCK)["accepted"] == 1
