"""This daemon beside the released one, really run."""

import pytest

from riskmon.service.store.postgres import PostgresDatabase
from riskmon.service.store.postgres_migration import lock_key
from tests.released.old_release import export_release
from tests.released.test_stores import format_of
from tests.support.daemons import REACTOR
from tests.support.feed import REPAIRED, STUCK, total, wait_unready
from tests.support.waiting import wait_for

pytestmark = pytest.mark.long  # The released daemon compiles its own kernels.


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return export_release(tmp_path_factory.mktemp("released"))


def assert_refuses(daemon):
    assert daemon.process.wait(300) == 1
    assert "newer riskmon" in daemon.log and "Traceback" not in daemon.log


def test_the_released_daemon_refuses_a_migrated_store(released, process, serve, store, mosquitto):
    old = process(store=store, mqtt=mosquitto.url).start(released).wait_ready()
    old.post("projector/events", STUCK)
    old.stop()
    new = serve(store=store, mqtt=mosquitto.url)
    assert total(new) == 1
    new.stop()
    assert_refuses(old.start(released))


def test_a_newer_standby_migrates_only_when_it_takes_over(released, process, serve, postgres, mosquitto):
    config = {"store": postgres.new_database(), "mqtt": mosquitto.url}
    old = process(**config).start(released).wait_ready()
    new = serve(ready=False, **config)
    wait_unready(new, "standby")
    old.post("projector/events", STUCK)
    assert format_of(config["store"]) == 1

    old.kill()
    assert new.wait_ready().post("projector/events", REPAIRED)["revision"] == 2
    assert format_of(config["store"]) > 1


def test_an_older_daemon_of_another_group_holds_the_migration_up(
    released, process, serve, postgres, mosquitto
):
    config = {"store": postgres.new_database(), "mqtt": mosquitto.url}
    old = process(**config, group="north").start(released).wait_ready()
    new = serve(ready=False, plants=[REACTOR], **config)
    wait_unready(new, "the store is unavailable")
    [problem] = new.http.get("/api/v1/status").json()["problems"]
    assert 'an older riskmon is active in group "north"' in problem
    old.post("projector/events", STUCK)
    assert format_of(config["store"]) == 1
    old.stop()
    new.wait_ready()


def test_an_older_standby_that_was_connected_all_along_cannot_take_over(
    released, process, postgres, mosquitto
):
    config = {"store": postgres.new_database(), "mqtt": mosquitto.url}
    first = process(**config).start(released).wait_ready()
    first.stop()
    # The newer daemon's own connection holds the lock first, so that it is sure to win the race for it.
    newer = PostgresDatabase(config["store"])
    with newer._writing() as connection:
        connection.execute("SELECT pg_advisory_lock(%s)", [lock_key("default")])
        standby = process(**config).start(released)
        wait_for(lambda: connection.execute("SELECT 1") and "standby" in standby.log, timeout=300)
    assert newer.lead("default")
    newer.close()
    assert_refuses(standby)
    assert "has migrated this store" in standby.log
