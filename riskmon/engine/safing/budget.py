"""How much work a search for plans may do. Work is counted, never timed, so the same plant gives the same
plans on any machine and under any load."""

from riskmon.engine import curve_kernels as k
from riskmon.engine.curve import Curve

WORK = 40_000_000
"""In visits to a diagram's nodes, for each stage of one mode's planning."""
FEWEST_TRIALS = 300
"""However large the diagram, the budget pays for about this many trials that meet no periodic test."""

_SETTING_UP = 10_000
_VISITS_OF_A_READ = 10
_PASSES = 20
_PASSES_OF_A_TEST = 20


class PlanningBudget:
    """What is left of the work that one stage of planning may do."""

    def __init__(self) -> None:
        self._left: float = WORK

    @property
    def is_spent(self) -> bool:
        return self._left < 0

    def charge(self, curve: Curve, span: float) -> None:
        """For reading a curve over a span of ticks, in which each periodic test costs passes of its own."""
        tests = max(0.0, min(span, curve.extent)) / k.outlook(curve.net)[1] if curve.is_periodic else 0.0
        visits = len(curve.net.nodes) + _VISITS_OF_A_READ * len(curve.net.delays)
        visits = min(visits, WORK // (FEWEST_TRIALS * _PASSES))
        self._left -= _SETTING_UP + visits * (_PASSES + _PASSES_OF_A_TEST * tests)
