"""The compiled inner loops of a curve. Times are in ticks; `nets` describes the data that they share."""

from riskmon.engine.curve_kernels.crossings import AT_LEAST, POSSIBLE, UNCERTAIN, flips
from riskmon.engine.curve_kernels.evaluation import evaluate, leverage, slopes, slots_at
from riskmon.engine.curve_kernels.laws import (
    COLUMNS,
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
from riskmon.engine.curve_kernels.nets import Flags, Net, segment_at, varies_until
from riskmon.engine.curve_kernels.sampling import sample_times, staircase
from riskmon.engine.curve_kernels.tables import continued, remembered, spliced

__all__ = [
    "AT_LEAST",
    "COLUMNS",
    "CONSTANT",
    "ERLANG",
    "GLM",
    "HAZARD",
    "LOGNORMAL",
    "P0",
    "PERIODIC",
    "POSSIBLE",
    "START",
    "UNCERTAIN",
    "Flags",
    "Net",
    "continued",
    "evaluate",
    "flips",
    "leverage",
    "piece_at",
    "remembered",
    "sample_times",
    "segment_at",
    "slopes",
    "slots_at",
    "spliced",
    "staircase",
    "varies_until",
]
