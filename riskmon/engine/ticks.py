"""The engine's clock: whole microseconds of age, held in floats.

Sums of delays are then exact (for 285 years; whole seconds for far longer), so an episode that is
shifted by a delay starts where it should, and no sliver appears between two equal times.
"""

from math import nextafter

SECOND = 1e6
MILLISECOND = 1e3
EXACT_UP_TO = 2.0**53
FOR_EVER = float("inf")
FAR = 2.0**72
"""Stands for "for ever" where a time has to be evaluated: some 10¹² hours."""


def to_ticks(seconds: float) -> float:
    return float(round(seconds * SECOND))


def to_seconds(ticks: float) -> float:
    return ticks / SECOND


def next_tick(time: float) -> float:
    """Past 285 years, the next float."""
    return max(time + 1, nextafter(time, FOR_EVER))


def previous_tick(time: float) -> float:
    return min(time - 1, nextafter(time, 0))
