"""The compiled inner loops of a curve. Times are in ticks; `kernel_input` has the data that they share."""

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
from riskmon.engine.curve_kernels.evaluation import evaluate, gradient, leverage, slots_at
from riskmon.engine.curve_kernels.kernel_input import Flags, KernelInput, segment_at, varies_until
from riskmon.engine.curve_kernels.laws import (
    CONSTANT,
    ERLANG,
    GLM,
    HAZARD,
    LOGNORMAL,
    P0,
    PERIODIC,
    START,
    piece_at,
)
from riskmon.engine.curve_kernels.sampling import sample_times, staircase
from riskmon.engine.curve_kernels.tables import continued, remembered, spliced

__all__ = [
    "AT_LEAST",
    "BACKWARDS",
    "CONSTANT",
    "ERLANG",
    "FORWARDS",
    "GLM",
    "HAZARD",
    "LOGNORMAL",
    "P0",
    "PERIODIC",
    "POSSIBLE",
    "QUICKLY",
    "ROUGHLY",
    "START",
    "UNCERTAIN",
    "Flags",
    "KernelInput",
    "continued",
    "crossings",
    "evaluate",
    "gradient",
    "leverage",
    "piece_at",
    "remembered",
    "sample_times",
    "segment_at",
    "slots_at",
    "spliced",
    "staircase",
    "varies_until",
]
