"""The optimiser against exhaustive search, on plants whose frequency the test works out by itself."""

import random
from itertools import product
from math import exp, prod

import pytest

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.loading import load_model
from riskmon.model.work import Job
from riskmon.monitor.work.evaluation import Evaluator, simultaneous
from riskmon.monitor.work.optimization import Rules, optimize
from riskmon.monitor.work.solver import search
from tests.support.files import CASES

HOUR, START, SPAN = 3600.0, 100, 12
RATES = dict(zip("abcde", (1e-3, 4e-4, 2e-3, 1e-4, 7e-4), strict=True))


def random_plant(chance, folder):
    """Two hazards, each a demand and some barriers, each of which fails with any of its parts."""
    hazards = {}
    for name, severity in (("fire", 5), ("spill", 2)):
        parts = chance.sample(sorted(RATES), chance.randint(3, 5))
        cuts = [0, *sorted(chance.sample(range(1, len(parts)), chance.randint(1, 2))), len(parts)]
        hazards[name] = severity, [parts[cuts[n] : cuts[n + 1]] for n in range(len(cuts) - 1)]
    lines = ["format: 1", "name: p", "modes:", "  demand: {frequency: 1/h}"]
    lines += [f"  {part}: {{exponential: {{rate: {rate}/h}}}}" for part, rate in RATES.items()]
    for name, (severity, barriers) in hazards.items():
        gates = ", ".join(f"{{or: [{', '.join(parts)}]}}" for parts in barriers)
        lines.append(f"  {name}: {{severity: {severity}, cause: {{and: [demand, {gates}]}}}}")
    (folder / "plant.yaml").write_text("\n".join(lines))

    def in_hour(hour, out):
        """By Simpson's rule."""
        return sum(
            weight
            * severity
            * prod(1 - prod(0 if p in out else exp(-RATES[p] * t) for p in parts) for parts in barriers)
            for severity, barriers in hazards.values()
            for weight, t in ((1 / 6, hour), (4 / 6, hour + 0.5), (1 / 6, hour + 1))
        )

    return evaluator_of(folder / "plant.yaml", START), in_hour


def evaluator_of(path, hours):
    return Evaluator(Forecast(CompiledModel(load_model(path))), hours * HOUR, None, "p")


def job(id, modes, start, length, window=None):
    return Job(
        id,
        tuple(modes),
        start * HOUR,
        (start + length) * HOUR,
        window and (window[0] * HOUR, window[1] * HOUR),
    )


def random_jobs(chance):
    jobs = []
    for number in range(chance.randint(3, 5)):
        length, slack = chance.randint(1, 3), chance.randint(0, 5)
        first = START + chance.randint(0, SPAN - length - slack)
        modes = chance.sample(sorted(RATES), chance.choice((1, 1, 2)))
        jobs.append(
            job(str(number), modes, first + chance.randint(0, slack), length, (first, first + length + slack))
        )
    return jobs


def least_by_exhaustion(jobs, limit, in_hour):
    known, best = {}, None
    starts = [range(round(j.window[0] / HOUR), round((j.window[1] - j.duration) / HOUR) + 1) for j in jobs]
    for choice in product(*starts):
        total = 0.0
        for hour in range(START, START + SPAN):
            running = [
                j for j, start in zip(jobs, choice, strict=True) if start <= hour < start + j.duration / HOUR
            ]
            if len(running) > (limit or len(jobs)):
                break
            key = hour, frozenset(mode for j in running for mode in j.modes)
            if key not in known:
                known[key] = in_hour(*key) - in_hour(hour, ())
            total += known[key]
        else:
            best = total if best is None else min(best, total)
    return best


@pytest.mark.parametrize(
    "seed", [*range(20), *(pytest.param(n, marks=pytest.mark.long) for n in range(20, 200))]
)
def test_it_matches_exhaustive_search(seed, tmp_path):
    chance = random.Random(seed)
    (evaluator, in_hour), jobs = random_plant(chance, tmp_path), random_jobs(chance)
    limit = chance.choice((None, None, 1, 2, 2, 3))
    least, found = (
        least_by_exhaustion(jobs, limit, in_hour),
        optimize(evaluator, jobs, Rules(limit, seconds=300)),
    )
    if least is None:
        assert (found.schedule.optimization.status, found.jobs) == ("limit_not_met", jobs)
        return
    assert found.schedule.optimization.status == "optimal"
    assert found.schedule.weighted == pytest.approx(least, rel=1e-6)
    assert simultaneous(found.jobs) <= (limit or len(jobs))
    for old, new in zip(jobs, found.jobs, strict=True):
        assert new.duration == old.duration and old.window[0] <= new.start and new.end <= old.window[1]


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_too_large_to_prove_is_no_worse_and_is_not_called_optimal(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "LARGEST_WHOLE", 0)
    chance = random.Random(seed)
    evaluator = random_plant(chance, tmp_path)[0]
    jobs = [job(part, part, START + 2, 2, (START, START + SPAN)) for part in RATES]
    found = optimize(evaluator, jobs, Rules(seconds=1)).schedule
    assert found.optimization.status == "improved"
    assert (
        found.weighted < found.optimization.given_weighted == pytest.approx(evaluator.evaluate(jobs).weighted)
    )


def test_jobs_are_not_joined_into_a_spell_that_breaks_a_budget():
    """Each bypass adds 9e-7, and a little less the later it is, so the least total has them back to back."""
    jobs = [
        job("A", ["switch_failed"], 4380, 8, (4380, 4420)),
        job("B", ["switch_failed"], 4400, 8, (4380, 4420)),
    ]
    found = optimize(evaluator_of(CASES / "risk-tank" / "model.yaml", 4300), jobs, Rules(limit=1))
    assert sorted(each.start / HOUR for each in found.jobs) == [4403, 4412]
    assert found.schedule.modes["explosion"].budget_date is None


def test_no_job_moves_into_the_past_and_one_that_has_begun_stays(tmp_path):
    evaluator = random_plant(random.Random(1), tmp_path)[0]
    jobs = [job("begun", "a", 99, 2, (90, 120)), job("ahead", "abcde", 110, 2, (90, 120))]
    found = optimize(evaluator, jobs, Rules())
    assert found.jobs[0] == jobs[0] and found.jobs[1].start == START * HOUR


def test_a_proposal_that_proves_worse_is_dropped(tmp_path, monkeypatch):
    def run(self):
        self._board.starts[:] = self._board.starts[0]
        return True

    monkeypatch.setattr(search.Search, "run", run)
    jobs = [job("A", "a", 1, 2, (0, 9)), job("B", "b", 5, 2, (0, 9))]
    found = optimize(evaluator_of(CASES / "risk-no-frequencies" / "model.yaml", 0), jobs, Rules())
    assert (found.jobs, found.schedule.optimization.status) == (jobs, "unchanged")


def test_overlaps_and_parts_are_those_worked_out_by_hand():
    jobs = [job("A", "a", 10, 6), job("B", "b", 14, 4), job("C", "c", 30, 2), job("D", "c", 31, 2)]
    found = evaluator_of(CASES / "risk-no-frequencies" / "model.yaml", 0).evaluate(jobs)
    normal, without_a, without_b = 0.0011998, 0.02098, 0.01099
    assert found.jobs[0].added["top"] * 8760 == pytest.approx(6 * (without_a - normal))
    assert [each.band for each in found.jobs] == ["orange", "yellow", "red", "red"]
    (overlap,) = found.overlaps  # C and D add less together than apart.
    assert (overlap.jobs, overlap.start.age_s, overlap.end.age_s) == (["A", "B"], 14 * HOUR, 16 * HOUR)
    assert overlap.together["top"] * 8760 == pytest.approx(2 * (1 - normal))
    assert overlap.apart["top"] * 8760 == pytest.approx(2 * (without_a + without_b - 2 * normal))
    assert found.weighted * 8760 == pytest.approx(4 * without_a + 2 * without_b + 5 - 11 * normal)


def test_a_bypass_is_not_moved_to_where_the_demand_is_present():
    jobs = [
        job("gauge", ["gauge_stuck"], 4390, 8, (4380, 4420)),
        job("trip", ["switch_failed"], 4380, 4, (4380, 4398)),
    ]
    gauge, trip = optimize(evaluator_of(CASES / "risk-tank" / "model.yaml", 4300), jobs, Rules()).jobs
    assert gauge == jobs[0] and trip.end < gauge.start


MASKED = """
modes:
  power_lost: {frequency: 0.1/y}
  pump_a: {%s}
  pump_b: {%s}
  relief: {exponential: {rate: 1e-4/h}}
  burst: {severity: 5, cause: {and: [{or: [power_lost, {and: [pump_a, pump_b]}]}, relief]}}
"""


@pytest.mark.parametrize("prior", ["probability: 0.01", ""])
@pytest.mark.parametrize("pumps", [[["pump_a", "pump_b"]], [["pump_a"], ["pump_b"]]])
def test_work_is_not_moved_together_to_where_the_hazard_is_certain(tmp_path, prior, pumps):
    """With both pumps and the relief out, the frequency is 0, since the vessel has burst already."""
    (path := tmp_path / "m.yaml").write_text(MASKED % (prior, prior))
    jobs = [job(f"P{n}", modes, 100 + 10 * n, 8, (90, 140)) for n, modes in enumerate(pumps)]
    found = optimize(evaluator_of(path, 0), [*jobs, job("R", ["relief"], 125, 8, (90, 140))], Rules())
    assert max(each.start for each in found.jobs) >= min(each.end for each in found.jobs)
    # The relief's outage costs 0.1/y × 8 h × its reliability of about 0.99, and the pumps hide 1% of that.
    assert found.schedule.modes["burst"].added == pytest.approx(0.1 * 8 / 8760, rel=0.04)


def test_a_plan_that_makes_a_hazard_certain_says_so(tmp_path):
    (path := tmp_path / "m.yaml").write_text(MASKED % ("", ""))
    jobs = [job("P", ["pump_a", "pump_b"], 100, 8), job("R", ["relief"], 104, 8)]
    [warning] = evaluator_of(path, 0).evaluate(jobs).warnings
    assert warning.startswith("during P, R, burst needs no initiating event: its probability is 1.")
    assert evaluator_of(path, 0).evaluate(jobs[1:]).warnings == []
