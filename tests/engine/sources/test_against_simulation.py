"""Parts that really fail and are repaired, path by path, against the engine. Nothing here is a formula of
probabilities: a healthy report keeps just the paths on which it would have been true."""

import numpy as np
import pytest

from tests.support.plants import plant_of

PATHS, END = 60_000, 60
STEP = 0.02
"""Hours. Each step's chances are exact for one jump, so what is missed is two jumps in one step."""
READS = {"a": 0, "b": 2, "c": 7}
GATES = {
    "now": lambda a, b, c: a,
    "any": lambda a, b, c: a | b | c,
    "all": lambda a, b, c: a & b & c,
    "back": lambda a, b, c: a & ~b & c,
}
MODES = {
    **{name: {"cause": {"delay": {"of": "part", "by": f"{lag}h"}}} for name, lag in READS.items()},
    "now": {"cause": "a"},
    "any": {"cause": {"or": ["a", "b", "c"]}},
    "all": {"cause": {"and": ["a", "b", "c"]}},
    "back": {"cause": {"and": ["a", {"not": "b"}, "c"]}},
}
GLM = {"glm": {"rate": "0.05/h", "repair_rate": "0.2/h"}}
TESTED = {"periodic_test": {"rate": "0.04/h", "every": "11h", "first": "6h", "repair_rate": "0.25/h"}}
WEARING = {"weibull": {"shape": 2, "scale": "70h"}}
STORM = {"circumstance": "storm", "state": "on", "at": "40h", "until": "55h"}


def simulate(law, events, seed):
    """Whether each path's part is failed at each whole hour; and which paths fit the reports."""
    random, happen = np.random.default_rng(seed), {round(float(e["at"][:-1]) / STEP): e for e in events}
    hidden, mending = np.zeros(PATHS, bool), np.zeros(PATHS, bool)
    visibility, fits, born, failed = np.ones(PATHS), np.ones(PATHS, bool), 0.0, {}
    for step in range(round(END / STEP) + 1):
        time, event = step * STEP, happen.get(step, {})
        if law is TESTED and time >= 6 and round((time - 6) / STEP) % round(11 / STEP) == 0:
            hidden, mending = np.zeros(PATHS, bool), mending | hidden
        if event.get("state") == "repaired":
            hidden[:], mending[:], born = False, False, time
        elif "coverage" in event:
            fits &= visibility > event["coverage"]
        elif "observed" in event or event.get("state") == "absent":
            fits &= (hidden | mending) == (event["state"] == "present")
        if step % round(1 / STEP) == 0:
            failed[round(time)] = hidden | mending
        pace = 3 if STORM in events and 40 <= time + STEP / 2 < 55 else 1
        if law is WEARING:
            hazard = ((time + STEP - born) ** 2 - (time - born) ** 2) / 70**2
        else:
            hazard = (0.05 if law is GLM else 0.04) * STEP
        struck = random.choice(PATHS, random.binomial(PATHS, -np.expm1(-pace * hazard)), replace=False)
        mended = random.choice(
            PATHS, random.binomial(PATHS, -np.expm1(-(0.2 if law is GLM else 0.25) * STEP)), replace=False
        )
        visibility[struck] = np.minimum(visibility[struck], random.random(len(struck)))
        struck = struck[~mending[struck]]
        mending[mended] = False
        (mending if law is GLM else hidden)[struck] = True
    return failed, fits


def report(state, at, **more):
    return {"mode": "part", "state": state, "at": f"{at}h", **more}


def seen(state, at):
    return {"observed": "watched", "state": state, "at": f"{at}h"}


@pytest.mark.parametrize(
    ("law", "events", "gates"),
    [
        (GLM, [report("absent", 48), STORM], GATES),
        (TESTED, [report("absent", 43), STORM], GATES),
        (WEARING, [report("absent", 10), report("repaired", 56), STORM], GATES),
        (WEARING, [report("absent", 20, coverage=0.9), report("absent", 45, coverage=0.5)], ["now"]),
        (GLM, [seen("absent", 54), seen("present", 57)], GATES),
        (TESTED, [seen("present", 49), seen("present", 56)], GATES),
    ],
)
def test_real_paths(law, events, gates):
    model = {"modes": {"part": law, "watched": {"cause": "part"}, **MODES}}
    model["circumstances"] = {"storm": {"multiplies": {"part": 3}}}
    found = plant_of(model, *events).assess(f"{END}h", all=True).modes
    failed, fits = simulate(law, events, seed=1)
    for name in gates:
        share = GATES[name](*(failed[END - lag][fits] for lag in READS.values())).mean()
        error = np.sqrt(max(share * (1 - share), 1e-4) / fits.sum())
        assert found[name].probability == pytest.approx(share, abs=4 * error), name
