"""Stores that the daemon must not run on."""

import sqlite3
from contextlib import closing

import pytest

from riskmon.model.errors import InputError
from tests.support.feed import STUCK, wait_unready
from tests.support.postgres import PASSWORD


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_newer_sqlite_store_is_refused_untouched(serve, mosquitto, tmp_path):
    serve(mqtt=mosquitto.url).stop()
    with closing(sqlite3.connect(tmp_path / "data" / "riskmon.db")) as database:
        database.execute("PRAGMA user_version = 99")
    before = files(tmp_path / "data")
    with pytest.raises(InputError, match="format 99, from a newer riskmon"):
        serve(mqtt=mosquitto.url)
    assert files(tmp_path / "data") == before


def test_a_newer_postgres_store_is_refused_untouched(serve, fork, mosquitto, postgres):
    config = {"mqtt": mosquitto.url, "store": (url := postgres.new_database())}
    serve(**config).stop()
    postgres.run("UPDATE riskmon.format SET version = 99", url)

    def versions():
        return [
            postgres.run(f"SELECT xmin::text, * FROM riskmon.{table}", url) for table in ("state", "terms")
        ]

    before, daemon = versions(), fork(**config)
    assert daemon.process.wait(120) == 1
    assert "format 99, from a newer riskmon" in daemon.log
    assert PASSWORD not in daemon.log and "Traceback" not in daemon.log
    assert versions() == before


def test_a_second_daemon_on_one_sqlite_store_is_refused(fork, mosquitto):
    first = fork(mqtt=mosquitto.url).wait_ready()
    second = fork(mqtt=mosquitto.url, group="other")
    assert second.process.wait(60) == 1
    assert "another riskmon is running on the store" in second.log
    assert first.post("projector/events", STUCK)["accepted"] == 1


def test_another_program_s_file_is_refused_untouched(serve, tmp_path):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / "riskmon.db")) as database:
        database.execute("CREATE TABLE recipes (name)")
    before = files(tmp_path / "data")
    with pytest.raises(InputError, match="not a riskmon store"):
        serve()
    assert files(tmp_path / "data") == before


def test_a_damaged_store_is_named_as_such(serve, fork, mosquitto, tmp_path):
    serve(mqtt=mosquitto.url).stop()
    file = tmp_path / "data" / "riskmon.db"
    whole = file.read_bytes()
    file.write_bytes(whole[:4096] + b"\xff" * (len(whole) - 4096))
    daemon = fork(mqtt=mosquitto.url)
    assert daemon.process.wait(60) == 1
    assert "damaged" in daemon.log and "Traceback" not in daemon.log


def test_a_store_that_is_replaced_under_the_daemon_takes_no_more_events(serve, mosquitto, tmp_path):
    daemon = serve(mqtt=mosquitto.url)
    (tmp_path / "copy").touch()
    (tmp_path / "copy").replace(tmp_path / "data" / "riskmon.db")
    daemon.post("projector/events", STUCK, 503)
    wait_unready(daemon, "store")


def test_a_database_that_cannot_hold_every_name_is_refused(fork, mosquitto, postgres):
    daemon = fork(mqtt=mosquitto.url, store=postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0"))
    assert daemon.process.wait(60) == 1
    assert "UTF8" in daemon.log


def test_a_wrong_database_password_is_told_and_not_shown(fork, mosquitto, postgres):
    daemon = fork(mqtt=mosquitto.url, store=postgres.new_database().replace(PASSWORD, "mistyped"))
    wait_unready(daemon, "store")
    assert daemon.stop() == 0
    assert "password authentication failed" in daemon.log and "mistyped" not in daemon.log
