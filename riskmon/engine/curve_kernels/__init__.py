"""The compiled inner loops of a curve. Times are in ticks.

`pieces` describes a source over time, and `kernel_input` a whole curve.
"""

from riskmon.engine.curve_kernels.chains import advance
from riskmon.engine.curve_kernels.crossings import (
    AT_LEAST,
    BACKWARDS,
    FORWARDS,
    POSSIBLE,
    QUICKLY,
    ROUGHLY,
    UNCERTAIN,
    crossings,
)
from riskmon.engine.curve_kernels.demands import effects, same_from
from riskmon.engine.curve_kernels.evaluation import evaluate, gradient, leverage, slots_at
from riskmon.engine.curve_kernels.folded import exact_from, pin_rows, ranges, verdict
from riskmon.engine.curve_kernels.kernel_input import Flags, KernelInput, outlook, segment_at
from riskmon.engine.curve_kernels.laws import piece_at
from riskmon.engine.curve_kernels.reads import LINKED, RANKED, RUNS
from riskmon.engine.curve_kernels.sampling import sample_times, staircase
from riskmon.engine.curve_kernels.tables import continued, only_rises, remembered, spliced

__all__ = [
    "AT_LEAST",
    "BACKWARDS",
    "FORWARDS",
    "LINKED",
    "POSSIBLE",
    "QUICKLY",
    "RANKED",
    "ROUGHLY",
    "RUNS",
    "UNCERTAIN",
    "Flags",
    "KernelInput",
    "advance",
    "continued",
    "crossings",
    "effects",
    "evaluate",
    "exact_from",
    "gradient",
    "leverage",
    "only_rises",
    "outlook",
    "piece_at",
    "pin_rows",
    "ranges",
    "remembered",
    "same_from",
    "sample_times",
    "segment_at",
    "slots_at",
    "spliced",
    "staircase",
    "verdict",
]
