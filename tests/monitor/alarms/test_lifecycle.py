"""The table of transitions, under any order of requests."""

from contextlib import suppress

import orjson
from hypothesis import given, settings
from hypothesis import strategies as st

from riskmon.monitor.alarms.lifecycle import AlarmConflict
from riskmon.monitor.alarms.table import AlarmTable, stored_alarms
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.messages import Outputs

STEPS = st.lists(st.sampled_from([0, 1, 2, 3, "wait", "acknowledge", "shelve", "unshelve"]), max_size=30)


def take(table, clock, step, latched, out):
    if step == "wait":
        clock.age += 6
        table.pass_time(out)
    elif isinstance(step, int):
        if not latched:
            table.hold("a", step, "text", out, off_delay=5)
        elif step:
            table.latch("a", step, "text", out)
    elif step == "acknowledge":
        table.operate("a", lambda alarm: alarm.acknowledge(clock.age, "x", None, None), out)
    else:
        with suppress(AlarmConflict):
            duration = 10 if step == "shelve" else 0
            table.operate("a", lambda alarm: alarm.shelve(clock.age, duration, "x", None), out)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(STEPS, st.booleans())
def test_an_active_alarm_never_looks_normal_and_is_stored_whole(steps, latched):
    clock, out = AgeClock(0.0, reached=1.0), Outputs()
    table = AlarmTable("p", clock, [])
    for step in [1, *steps]:
        take(table, clock, step, latched, out)
        alarm = table.by_id["a"]
        active, over = ("unacknowledged", "acknowledged"), ("normal", "returned")
        assert alarm.state in (*(active if alarm.level else over), "shelved")
        assert (alarm.shelved_until is not None) == (alarm.state == "shelved")
    assert stored_alarms({"alarm/a": orjson.loads(orjson.dumps(alarm))}) == [alarm]
    if not latched:
        assert [report.sequence for report in out.alerts] == list(range(1, alarm.sequence + 1))
