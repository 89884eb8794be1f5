import pytest

from riskmon import EventError, ModelError
from riskmon.model.measurements import check_measurement
from tests.support.control import two_pumps


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "B: [[3600, 3600]]",
            "B: [[3600]]",
            "17: control.B: has 1 column(s), but B is 1 × 2 (states × actuators)",
        ),
        ("A: [[1]]", "A: [[1], [1]]", "16: control.A: has 2 row(s), but A is 1 × 1 (states × states)"),
        ("E: [[-3600]]", "", "15: control.demands: needs the matrix E (states × demands)"),
        (
            "A: [[1]]",
            "A: [[1]]\n  C: [[1]]",
            "17: control.C: has 1 row(s), but C is 0 × 1 (outputs × states)",
        ),
        ("A: [[1]]", "A: [[.nan]]", "16: control.A.0.0: expected a number"),
        ("A: [[1]]", "A: [[1e99]]", "16: control.A.0.0: 1e+99 is beyond the limit"),
        (
            "system_failure: dry",
            "system_failure: dryy",
            '7: control.system_failure: unknown mode "dryy"; did',
        ),
        (
            "wears: old_down",
            "wears: dry",
            '13: control.actuators.old.wears: mode "dry" declares no "load" range',
        ),
        (
            "wears: new_down",
            "wears: old_down",
            '14: control.actuators.new.wears: mode "old_down" is already worn',
        ),
        (
            "wears: new_down",
            "wear: new_down",
            '14: control.actuators.new.wear: unknown key "wear"; did you mean',
        ),
        ("min: 1000", "min: 9000", '11: control.states.tank: "min" must be below "max"'),
        ("control: 4", "control: 13", '9: control.horizons: "control" cannot be longer than "prediction"'),
        (
            "12, control: 4",
            "1000, control: 1000",
            "9: control.horizons: each step's problem would have 6,000,000",
        ),
        ("step: 1h", "step: 1", '8: control.step: duration "1" has no unit'),
        ("step: 1h", "step: 1h\n  stale_after: 13h", '6: control: "stale_after" cannot be longer'),
        ("step: 1h", "step: 1h\n  weights: best", "9: control.weights: must be 'uniform'"),
        ("town: 0.8", "town: []", "15: control.demands.town: needs at least 1 item(s)"),
    ],
)
def test_a_mistake_is_reported_once_with_its_line(old, new, message):
    with pytest.raises(ModelError) as caught:
        two_pumps((old, new))
    (problem,) = caught.value.problems
    assert str(problem).startswith(f"pumps.yaml:{message}")


@pytest.mark.parametrize(
    ("payload", "message"),
    [
        ([1], "a measurement is a JSON object"),
        ({}, '"states": is missing'),
        ({"states": {"tnak": 1}}, 'unknown state "tnak"; did you mean "tank"?; state "tank" is missing'),
        ({"states": {"tank": "12"}}, '"states.tank": expected a number, not "12"'),
        ({"states": {"tank": None}}, '"states.tank": expected a number, not nothing'),
        ({"states": {"tank": True}}, '"states.tank": expected a number, not true'),
        ({"states": {"tank": float("nan")}}, '"states.tank": expected a finite number'),
        ({"states": {"tank": 1e300}}, "beyond the limit"),
        ({"states": {"tank": 1}, "demands": {"city": 1}}, 'unknown demand "city"'),
        ({"states": {"tank": 1}, "demands": {"town": [1, "x"]}}, '"demands.town.1": expected a number'),
        ({"states": {"tank": 1}, "demand": {}}, 'did you mean "demands"?'),
        ({"states": {"tank": 1}, "at": 5}, '"at": duration "5" has no unit'),
        ({"states": {"tank": 1}, "at": "2h"}, '"at" is 1 h ahead of the clock'),
    ],
)
def test_a_bad_measurement_is_refused(payload, message):
    with pytest.raises(EventError) as caught:
        check_measurement(payload, two_pumps().control, None, 3600.0)
    assert message in str(caught.value)


def test_a_fast_clock_does_not_lengthen_a_measurements_life():
    assert (
        check_measurement({"states": {"tank": 1}, "at": "61min"}, two_pumps().control, None, 3600.0).at
        == 3600
    )
