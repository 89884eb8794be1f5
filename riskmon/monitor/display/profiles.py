"""A mode's risk over a period, reduced to what is shown of it."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from riskmon.engine.assessment import date_at
from riskmon.engine.curve import ROUNDING
from riskmon.engine.results import BANDS, Band, Date
from riskmon.engine.risk.profile import Profile, Span
from riskmon.engine.risk.risk_curve import band_of, increase_of
from riskmon.engine.ticks import SECOND, to_seconds
from riskmon.model.schema import Bands

MeasureName = Literal["frequency_per_year", "probability"]
COLUMNS = 400
"""A long series keeps at most four points in each of so many columns: the first, the last and the
extremes."""


@dataclass
class Series:
    """Points to be joined by straight lines. A jump is two points at almost the same age."""

    age_s: list[float]
    value: list[float]
    baseline: list[float]


@dataclass
class Peak:
    """The moment at which the measure is highest."""

    at: Date
    value: float
    baseline: float
    increase: float | None
    band: Band


def joined(profiles: Sequence[Profile]) -> Profile:
    """Of profiles that follow one another."""
    return Profile(
        np.concatenate([each.starts for each in profiles]),
        np.concatenate([each.ends for each in profiles]),
        np.concatenate([each.values for each in profiles], axis=1),
    )


def series_of(profile: Profile) -> Series:
    times, values = profile.points()
    if len(times) > 4 * COLUMNS:
        columns = ((times - times[0]) * (COLUMNS / (profile.end - times[0]))).astype(int)
        firsts = np.flatnonzero(np.diff(columns, prepend=-1))
        lasts = np.append(firsts[1:], len(times)) - 1
        by_height = np.lexsort((values[0], columns))
        kept = np.unique(np.concatenate((firsts, lasts, by_height[firsts], by_height[lasts])))
        times, values = times[kept], values[:, kept]
    return Series((times / SECOND).tolist(), values[0].tolist(), values[1].tolist())


def peak_of(profile: Profile, bands: Bands, origin: datetime | None) -> Peak:
    time, value = profile.peak()
    times, values = profile.points()
    baseline = float(np.interp(time, times, values[1]))
    increase = increase_of(float(np.interp(time, times, values[0])), baseline)
    # The top of a cell that ends in a jump lies a microsecond before it.
    at = date_at(origin, round(to_seconds(time), 3))
    return Peak(at, value, baseline, increase, band_of(increase, bands))


def spans_from_band(profile: Profile, bands: Bands) -> list[list[Span]]:
    """For each band, the stretches that are in it or in a worse one."""
    limits = bands.yellow, bands.orange, bands.red
    return [[(profile.start, profile.end)], *(profile.above(limit * (1 - ROUNDING)) for limit in limits)]


def time_in_bands(spans: Sequence[Sequence[Span]]) -> dict[str, float]:
    """In seconds, from `spans_from_band`."""
    totals = [to_seconds(sum(end - start for start, end in some)) for some in (*spans, ())]
    return {band: round(totals[n] - totals[n + 1], 3) for n, band in enumerate(BANDS)}


def worst_band(spans: Sequence[Sequence[Span]], start: float, end: float) -> Band:
    """Between two times, from `spans_from_band`."""
    return BANDS[sum(shared_time(some, start, end) > 0 for some in spans[1:])]


def shared_time(spans: Sequence[Span], start: float, end: float) -> float:
    """How much of [start, end) lies in some spans, which rise and do not overlap."""
    total = 0.0
    for n in range(bisect_right(spans, start, key=lambda span: span[1]), len(spans)):
        if spans[n][0] >= end:
            break
        total += min(end, spans[n][1]) - max(start, spans[n][0])
    return total
