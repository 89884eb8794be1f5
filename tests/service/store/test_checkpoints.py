"""A long history in a real daemon, on SQLite and on PostgreSQL: folded, stored, and read by every route."""

from contextlib import closing
from math import expm1

import pytest
from pytest import approx
from scipy.integrate import quad

from riskmon.engine.byte_cache import ByteCache
from riskmon.service.settings import Settings
from riskmon.service.store.journal import read_state
from riskmon.service.store.opening import open_database

pytestmark = pytest.mark.long
MODEL = """
name: unit
parameters: {q: {uniform: {min: 0.1, max: 0.3}}}
modes:
  demand: {frequency: 2/y}
  pump: {exponential: {rate: 1e-7/s}, load: {min: 0, max: 1}, severity: 1}
  guard: {probability: q}
  both: {cause: {and: [pump, guard]}, severity: 2}
  spill: {cause: {and: [demand, both]}, severity: 3}
"""
RATE, GUARD, DEMANDS = 1e-7, 0.2, 2 / (8760 * 3600)
STEP, COUNT = 600, 5600
STOPPED, AGE, DAY = STEP * COUNT, 1000 * 3600, 86400
"""The pump bears a quarter and three quarters of its load by turns for 39 days, and then none."""


def worn(seconds_at_full_load):
    return -expm1(-RATE * seconds_at_full_load)


def probability(answer, mode="pump"):
    return answer["modes"][mode]["probability"]


class Unit:
    """A daemon that has been restarted on the checkpoints of its history."""

    def __init__(self, serve, store, folder, monkeypatch):
        self._monkeypatch = monkeypatch
        (folder / "unit.yaml").write_text(MODEL)
        self._config = {"plants": [{"model": str(folder / "unit.yaml")}], "age": f"{AGE}s", "store": store}
        self._serve, self.daemon = serve, serve(**self._config)
        self.get = lambda path="", **query: self.daemon.get(f"unit/{path}", **query)
        self.post = lambda path, body: self.daemon.post(f"unit/{path}", body)
        loads = [{"mode": "pump", "load": (0.25, 0.75)[n % 2], "at": f"{n * STEP}s"} for n in range(COUNT)]
        self.post("events", loads[:3000])
        self.post("events", [*loads[3000:], {"mode": "pump", "load": 0, "at": f"{STOPPED}s"}])
        self.restart()

    def chunk_at(self, age):
        return [key for start, key, _ in self._chunks if start <= age][-1]

    def restart(self, *statements):
        self.daemon.stop()
        with closing(open_database(Settings(store=self._config["store"]), writing=True)) as database:
            assert database.lead("default")
            ((_, _, _, self._chunks),) = read_state(database, "unit")["snapshot"]["folds"]
            assert len(self._chunks) > COUNT // 300
            database.write([(sql, [()]) for sql in statements])
        self._monkeypatch.setattr("riskmon.engine.folding.archive._cache", ByteCache(2**24))
        self.daemon = self._serve(**self._config)


@pytest.fixture
def unit(serve, store, tmp_path, monkeypatch):
    return Unit(serve, store, tmp_path, monkeypatch)


def test_the_past_is_read_exactly(unit):
    assert probability(unit.get()) == approx(worn(STOPPED / 2), rel=1e-9)
    then, known = f"{100 * STEP}s", approx(worn(50 * STEP), rel=1e-9)
    assert unit.get("curve", mode="pump", **{"from": then, "to": "2d"})["p"][0] == known
    assert unit.get("probabilities", at=then)["modes"]["pump"] == known
    assert probability(unit.post("what-if", {"at": then, "events": []})["current"]) == known


def test_late_events_and_retractions_outlast_a_restart_and_the_loss_of_the_checkpoints(unit):
    repair = {"mode": "pump", "state": "repaired", "at": f"{1000 * STEP}s"}
    since_repair = (COUNT - 1000) * STEP / 2
    assert probability(unit.post("what-if", repair)["supposed"]) == approx(worn(since_repair), rel=1e-9)
    assert probability(unit.get()) == approx(worn(STOPPED / 2), rel=1e-9)

    # Without the 2,002nd load, a step is run at a quarter of the full load in place of three quarters.
    unit.post("events", [repair, {"retract": {"seq": 2002}}])
    known = approx(worn(since_repair - STEP / 2), rel=1e-9)
    assert probability(unit.get()) == known
    unit.restart()
    assert probability(unit.get()) == known
    unit.restart("DELETE FROM checkpoints")
    assert probability(unit.get()) == known

    # With only one chunk of events lost, the start goes well, and the loss is found when that is needed.
    unit.restart()
    unit.restart(f"DELETE FROM checkpoints WHERE key = '{unit.chunk_at(2001 * STEP)}'")
    unit.post("events", {"retract": {"seq": COUNT + 3}})
    assert probability(unit.get()) == approx(worn(since_repair), rel=1e-9)
    assert not [alarm for alarm in unit.daemon.alarms("unit") if not alarm.startswith("danger")]


def test_what_was_known_thirty_days_ago(unit):
    unit.restart("UPDATE events SET arrival = at", "DELETE FROM state WHERE key = 'snapshot'")
    unit.post("events", {"mode": "pump", "state": "repaired", "at": "1d"})
    unit.restart()
    for then in AGE - 30 * DAY, 5400 * STEP:  # before the first snapshot that is kept, and after it
        found = unit.get("history", at=f"{then}s")
        assert (probability(found), found["revision"]) == (approx(worn(then / 2), rel=1e-9), then / STEP + 1)


def test_the_plan_of_work(unit):
    job = {"id": "A", "modes": ["guard"], "start": "1010h", "duration": "8h"}
    an_hour = DEMANDS * 3600 * worn(STOPPED / 2) * (1 - GUARD)
    assert unit.post("work/what-if", {"add": job})["modes"]["spill"]["added"] == approx(8 * an_hour, rel=1e-5)
    unit.post("work/add", job)
    unit.post("work/move", {"id": "A", "duration": "3h"})
    unit.restart()
    assert [(each["id"], each["end"]["age_s"]) for each in unit.get("work")["jobs"]] == [("A", 1013 * 3600)]
    assert unit.get("work/risk")["modes"]["spill"]["added"] == approx(3 * an_hour, rel=1e-5)
    assert unit.post("work/close", {"id": "A"})["removed"] == ["A"]
    assert unit.get("work")["jobs"] == []


def test_the_account_and_the_spell_of_an_outage_among_folded_events(unit):
    start = 5200 * STEP
    unit.post("events", {"mode": "guard", "state": "out_of_service", "at": f"{start}s"})

    def rate(time):
        # Over two steps, the wear lags behind that of an even load by an eighth of a step on average.
        return DEMANDS * (1 - GUARD) * worn(time / 2 - STEP / 8 if time < STOPPED else STOPPED / 2)

    def added(end):
        return approx(quad(rate, start, end, points=[STOPPED])[0], rel=1e-5)

    now = unit.get()
    assert now["modes"]["spill"]["added_risk"] == added(now["now"]["age_s"])
    account = unit.get("report", mode="spill", **{"from": f"{start - STEP}s", "to": f"{AGE}s"})
    assert account["modes"]["spill"]["added"] == added(AGE)


def test_the_spread_of_an_uncertain_figure(unit):
    found = unit.get("analysis", uncertainty="true", mode="both")["modes"]["both"]["uncertainty"]
    points = [found["probability"][point] / worn(STOPPED / 2) for point in ("p05", "p50", "p95")]
    assert points == approx([0.11, 0.2, 0.29], rel=0.02)
