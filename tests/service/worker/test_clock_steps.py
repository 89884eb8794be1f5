"""A wall clock that is wrong neither ages the plant nor costs it events."""

import pytest

from tests.support.feed import EVENTS, STUCK
from tests.support.workers import Bench

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400
START = 2000 * HOUR
HEALTHY = {"mode": "cables_broken", "state": "absent"}


def age(rig):
    return rig.result(rig.worker.snapshot("projector")).age - START


def confirm(rig):
    rig.result(rig.worker.acknowledge("projector", "clock", "day shift", None, None))


@pytest.mark.parametrize("step", [HOUR, YEAR])
def test_a_jump_for_three_seconds(bench, step):
    rig = bench()
    rig.clock.error = step
    rig.wait(3)
    rig.clock.error = 0
    rig.wait(27)
    assert age(rig) == age(rig.start()) == 30
    assert rig.last("summary")["doubts"] == ["clock"]


def test_a_small_step_that_lasts_is_believed_and_no_fault_is_refused_meanwhile(bench):
    rig = bench()
    rig.clock.error = HOUR
    rig.send(EVENTS, STUCK | {"at": "2001h"})
    assert (rig.journal(), age(rig)) == (["present"], 0)
    rig.wait(11)
    assert age(rig) == HOUR + 11


def test_a_large_step_waits_for_an_operator_over_restarts_and_nothing_is_pruned(bench):
    rig = bench(retention="90d")
    for _ in range(5):
        rig.send(EVENTS, HEALTHY)
        rig.wait(HOUR, step=600)
    rig.clock.error = YEAR
    rig.wait(2 * HOUR, step=600)
    rig.start().wait(2 * HOUR, step=600)
    assert age(rig) == pytest.approx(9 * HOUR, abs=600)
    assert len(rig.journal()) == 5

    confirm(rig)
    assert age(rig) == age(rig.start()) == YEAR + 9 * HOUR
    assert (rig.last("summary")["doubts"], len(rig.journal())) == ([], 2)


def test_a_start_with_a_wrong_date_that_is_then_put_right(bench):
    rig = bench()
    rig.clock.elapsed += 100
    rig.clock.error = YEAR
    assert (age(rig.start()), rig.last("summary")["doubts"]) == (0, ["clock"])
    rig.clock.error = 0
    rig.wait(11)
    assert age(rig) == 111


def test_a_weekend_with_the_daemon_down_is_no_step(bench):
    rig = bench()
    rig.clock.elapsed += 3 * DAY
    assert (age(rig.start()), rig.last("summary")["doubts"]) == (3 * DAY, [])


@pytest.mark.parametrize("restarts", [False, True])
def test_a_very_first_start_with_no_date_moves_the_origin_and_not_the_age(tmp_path, cleanup, restarts):
    rig = Bench(tmp_path)
    cleanup.callback(rig.database.close)
    rig.clock.error = -50 * YEAR
    rig.start().wait(5)
    rig.clock.error = 0
    (rig.start() if restarts else rig).wait(5)
    confirm(rig)
    assert age(rig) == age(rig.start()) == pytest.approx(10, abs=5)
    assert rig.worker.view("projector").origin.timestamp() == pytest.approx(rig.clock.wall() - START, abs=11)
