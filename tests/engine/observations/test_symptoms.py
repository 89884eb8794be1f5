"""What a symptom comes with: causes, explanations, checks, threats, plans. Expected values are worked by
hand."""

from math import exp, log2, prod

import pytest
from pytest import approx

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.events import Event
from tests.support.plants import model_of, plant_of

COOLING = """
danger_threshold: 0.9
modes:
  pump: {probability: 0.1, check_cost: 10}
  strainer: {probability: 0.05, check_cost: 1}
  breaker: {probability: 0.02, check_cost: 2}
  gasket: {}
  mixer: {probability: 0.01}
  stopped: {}
  no_flow: {cause: {or: [pump, strainer, breaker, gasket]}}
  no_mixing: {severity: 2, cause: {or: [mixer, breaker]}}
  hot: {severity: 5, cause: {and: [{delay: {of: no_flow, by: 1h}}, {not: stopped}]}}
actions:
  swap: {repairs: [pump], cost: 1}
  stop: {sets: {stopped: true}, cost: 20}
"""
NO_FLOW = 1 - 0.9 * 0.95 * 0.98


def seen(subject, state="present", at="10h"):
    return {"observed": subject, "state": state, "at": at}


def symptom_after(*events, at="10h30min"):
    (symptom,) = plant_of(COOLING, seen("no_flow"), *events).assess(at).symptoms
    return symptom


def test_causes_and_whole_explanations():
    symptom = symptom_after()
    assert [(c.mode, c.before, c.after) for c in symptom.causes] == [
        (name, p, approx(p / NO_FLOW)) for name, p in (("pump", 0.1), ("strainer", 0.05), ("breaker", 0.02))
    ]
    assert symptom.unranked == ["gasket"] and not symptom.is_explained
    assert [(each.failed, each.probability * NO_FLOW) for each in symptom.explanations[:4]] == [
        (["pump"], approx(0.1 * 0.95 * 0.98)),
        (["strainer"], approx(0.9 * 0.05 * 0.98)),
        (["breaker"], approx(0.9 * 0.95 * 0.02)),
        (["pump", "strainer"], approx(0.1 * 0.05 * 0.98)),
    ]


def test_checks_are_ranked_by_information_for_cost_until_the_cause_is_known():
    checks, p = symptom_after().checks, 0.05 / NO_FLOW
    assert [check.mode for check in checks] == ["strainer", "breaker", "pump"]
    assert checks[0].information == approx(-p * log2(p) - (1 - p) * log2(1 - p))
    clean = {"mode": "strainer", "state": "absent", "at": "10h10min"}
    checks = symptom_after(clean).checks
    assert [(check.mode, check.probability) for check in checks] == [
        ("breaker", approx(0.02 / 0.118)),
        ("pump", approx(0.1 / 0.118)),
    ]
    known = symptom_after(clean, {"mode": "breaker", "state": "found", "at": "10h20min"})
    assert known.is_explained and known.checks == [] and known.explanations[0].failed == ["breaker"]


def test_what_else_it_threatens_counts_delays():
    threats = [(each.mode, each.before, each.after) for each in symptom_after().threatens]
    breaker = 0.02 / NO_FLOW
    assert threats == [
        ("hot", approx(NO_FLOW), 1),
        ("no_mixing", approx(1 - 0.99 * 0.98), approx(1 - 0.99 * (1 - breaker))),
    ]


@pytest.mark.parametrize("at", ["10h", "10h30min"])
def test_a_guess_never_outranks_a_sure_measure(at):
    model = COOLING.replace("{delay: {of: no_flow, by: 1h}}", "no_flow")
    plans = plant_of(model, seen("no_flow")).assess(at).modes["hot"].safing
    others = (1 - 0.95 * 0.98) / NO_FLOW
    assert [(plan.actions, plan.residual) for plan in plans] == [
        (["stop"], 0),
        (["swap"], approx(1 - 0.9 * (1 - others))),
    ]


def test_cut_sets_and_importances_are_conditional():
    model = "modes: {a: {probability: 0.1}, b: {probability: 0.2}, both: {cause: {and: [a, b]}}}"
    analysis = plant_of(model, seen({"or": ["a", "b"]})).analyze("11h")
    both = analysis.modes["both"]
    assert [(each.sources, each.probability) for each in both.cut_sets.top] == [
        (["a", "b"], approx(0.02 / 0.28))
    ]
    assert (both.importance["a"].probability, both.importance["a"].birnbaum) == approx(
        (0.1 / 0.28, 0.2 / 0.28)
    )
    assert [symptom.observed for symptom in analysis.symptoms] == ["a or b"]


def test_tiny_posteriors_keep_their_digits():
    model = """modes:
      likely: {probability: 0.5}
      rare: {probability: 5e-14}
      guard: {probability: 0.9999999999999}
      top: {cause: {or: [likely, rare]}}
      guarded: {cause: {and: [likely, guard]}}
      nothing: {cause: {not: likely}}
    """
    found = plant_of(model, seen("top")).assess("10h", all=True)
    assert found.modes["rare"].probability == approx(1e-13, rel=1e-12, abs=0)
    assert found.modes["nothing"].probability == approx(5e-14, rel=1e-12, abs=0)
    found = plant_of(model, seen("top"), seen("guarded", "absent")).assess("10h", all=True)
    misses = 1 - 0.9999999999999
    assert found.modes["likely"].probability == approx(misses / (misses + 5e-14), rel=1e-9)


def test_a_symptom_that_the_model_cannot_explain_stands_with_its_causes_unranked():
    model = "modes: {a: {}, b: {}, x: {cause: {or: [a, b]}}, top: {cause: x}}"
    found = plant_of(model, seen("x"), {"mode": "a", "state": "repaired", "at": "11h"}).assess("12h")
    assert found.modes["top"].probability == 1 and found.symptoms[0].unranked == ["a", "b"]
    assert 'acts as a plain "present"' in found.warnings[0]
    assert plant_of(model, seen({"or": ["a", "b"]})).assess("12h").modes["top"].probability == 1


def test_a_mode_over_a_memory_gate_is_taken_as_plainly_present():
    model = "modes: {a: {probability: 0.1}, x: {cause: {or: [a, {memory: {of: a, for: 1h}}]}}}"
    found = plant_of(model, seen("x")).assess("12h", all=True)
    assert (found.modes["x"].probability, found.modes["a"].probability) == (1, 0.1)
    assert "a memory gate lies below it" in found.warnings[0]


def test_contradicted_good_news_is_set_aside_and_said():
    found = plant_of(COOLING, seen("no_flow", "absent", "9h"), seen("no_flow")).assess("10h", all=True)
    assert found.modes["pump"].probability == approx(0.1 / NO_FLOW)
    assert "healthy observation" in found.warnings[0] and "set aside" in found.warnings[0]


def test_past_the_budget_a_symptom_is_a_plain_fault_and_says_so(monkeypatch):
    monkeypatch.setenv("RISKMON_BUDGET_NODES", "60")
    modes = {f"e{n}": {"exponential": {"mttf": "100h"}} for n in range(12)}
    modes["x"] = {"cause": {"vote": {"at_least": 3, "of": list(modes)}}}
    found = plant_of({"modes": modes}, seen("x")).assess("10h", all=True)
    assert found.modes["x"].probability == 1 and found.modes["e0"].probability == approx(1 - exp(-0.1))
    assert any("past the compilation budget" in text for text in found.warnings)


def test_only_modes_that_share_a_source_are_conditioned_and_a_repeat_compiles_nothing():
    model = COOLING.replace("probability: 0.1,", "exponential: {mttf: 1000h},").replace(
        "actions:", "  apart: {severity: 1, cause: mixer}\nactions:"
    )
    compiled, programs = CompiledModel(model_of(model)), []
    for start in (1000.0, 5000.0):
        forecast = Forecast(compiled)
        forecast.apply(Event("observed_absent", "no_flow", start))
        forecast.apply(Event("observed_present", "no_flow", start + 60))
        curves = {mode: forecast.curve(mode, 1e10) for mode in ("hot", "apart")}
        programs.append(curves["hot"].program)
    assert curves["hot"].program.shapes and not curves["apart"].program.shapes
    assert programs[0] is programs[1]


def test_good_news_on_a_repairable_source_at_too_many_times_is_credited_in_part_and_said():
    modes = {"grid": {"glm": {"rate": "0.01/h", "repair_rate": "0.1/h"}}}
    for unit in range(9):
        modes |= {f"d{unit}": {"probability": 0.5}, f"u{unit}": {"cause": {"and": ["grid", f"d{unit}"]}}}
    modes["u0"]["severity"] = 1
    events = [seen(f"u{unit}", "absent", f"{100 + unit}h") for unit in range(9)]
    found = plant_of({"modes": modes}, *events).assess("110h")
    assert "3 older healthy observation(s) are credited only in part" in found.warnings[0]
    latest_six = plant_of({"modes": modes}, *events[3:]).assess("110h")
    assert found.warnings and found.modes["u0"].probability == approx(latest_six.modes["u0"].probability)


def test_good_news_after_a_periodic_test_says_nothing_of_the_time_before_it():
    """A storm cuts the past of the part into pieces. The test at 100 h renews it."""
    plant = plant_of(
        """
        circumstances: {storm: {multiplies: {valve: 2}}}
        modes:
          valve: {periodic_test: {rate: 1e-3/h, every: 100h}}
          flooded: {severity: 1, cause: {delay: {of: valve, by: 100h}}}
        """,
        {"circumstance": "storm", "state": "on", "at": "110h", "until": "120h"},
        seen("valve", "absent", "130h"),
    )
    assert plant.assess("150h").modes["flooded"].probability == approx(1 - exp(-0.05))


def test_a_mode_on_few_of_many_tied_constants_keeps_their_importances():
    parts = {f"p{n}": {"probability": 0.001 * n} for n in range(1, 41)}
    modes = parts | {
        "spare": {"probability": 0.1},
        "seen": {"cause": {"or": list(parts)}},
        "few": {"severity": 1, "cause": {"and": ["spare", {"or": ["p39", "p40"]}]}},
        "all": {"severity": 1, "cause": {"and": ["spare", "seen"]}},
    }
    plant = plant_of({"modes": modes}, {"observed": "seen", "state": "present", "at": "1h"})
    found = plant.analyze("2h")
    chance = 1 - prod(1 - part["probability"] for part in parts.values())
    assert found.modes["few"].probability == approx(0.1 * (1 - 0.961 * 0.96) / chance)
    assert found.modes["few"].importance["p40"].birnbaum == approx(0.1 * (1 - 0.039 / chance))
    assert [text[:24] for text in found.warnings] == ['"all" has many constants']


def test_a_load_at_the_very_age_of_a_finding_leaves_it_its_meaning():
    """Found failed at 100 h, the pump had failed by 50 h with the chance F(50 h) / F(100 h)."""
    plant = plant_of(
        """
        modes:
          pump: {exponential: {rate: 1e-3/h}, load: {min: 0, max: 1}}
          dry: {severity: 1, cause: {delay: {of: pump, by: 60h}}}
        """,
        {"mode": "pump", "state": "found", "at": "100h"},
        {"mode": "pump", "load": 0, "at": "100h"},
    )
    assert plant.assess("110h").modes["dry"].probability == approx((1 - exp(-0.05)) / (1 - exp(-0.1)))
