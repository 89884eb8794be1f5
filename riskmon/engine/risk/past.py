"""The risk that was run: each past moment under the events dated up to it.

A forecast rewrites the past when good news comes. So a past period is gone through in the order of its
events, and each mode's curve is kept from one event that bears on it to the next. All is seen from the
period's end, from where a test that was never reported is overdue as soon as it is due, as it was then.
A continuing check is credited up to each moment, so that end is rounded up to where the engine credits it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from riskmon.engine.forecast import Forecast
from riskmon.engine.risk.profile import Profile
from riskmon.engine.risk.risk_curve import RiskCurve, risk_curve
from riskmon.engine.sources.clock import credits_all_before
from riskmon.engine.sources.evidence import BY_ACTION, age_of, order
from riskmon.engine.targets import Target
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import Event, Track

Taking = Callable[[Event], Iterable[Target]]
"""Puts an event into a forecast, and returns the targets that it can change."""


class Replay(NamedTuple):
    """What `run_through` needs: a forecast as of some age, the events since, and how to put them in."""

    forecast: Forecast
    events: Iterable[Event]
    take: Taking


Rewinding = Callable[[float, Callable[[Track], bool]], Replay]
"""Gives the replay from an age on, of the tracks that pass a test."""


def take_back(forecast: Forecast, age: float, wanted: Callable[[Track], bool]) -> list[Event]:
    """Withdraw the events of some tracks that are dated after an age. Returns them in order."""
    later = [
        event
        for track, events in forecast.evidence.tracks.items()
        if events and events[-1].at > age and wanted(track)
        for event in events[bisect_right(events, age, key=age_of) :]
        if event.source != BY_ACTION
    ]
    later.sort(key=order)
    for event in reversed(later):
        forecast.withdraw(event)
    return later


@dataclass(frozen=True)
class Stretch:
    """A time in which no event bore on a mode, with the curves as they were known then."""

    mode: str
    start: float
    end: float
    risk: RiskCurve

    def profile(self) -> Profile:
        return self.risk.profile(self.start, self.end)


def run_through(
    forecast: Forecast,
    events: Iterable[Event],
    modes: Sequence[str],
    start: float,
    end: float,
    take: Taking | None = None,
) -> Iterator[Stretch]:
    """The stretches that make up [start, end), in ticks; each mode's come in order.

    `events` stand (none is a retraction or retracted) and are sorted by (at, seq). They go into `forecast`,
    which must hold none dated after `start`, through `take` if that is given.
    """
    take, seen_from = take or forecast.apply, credits_all_before(end)
    opened: dict[str, tuple[float, RiskCurve]] = {}

    def open_all() -> None:
        opened.update({mode: (start, risk_curve(forecast, mode, seen_from)) for mode in modes})

    for age, group in groupby(events, age_of):
        if (time := to_ticks(age)) >= end:
            break
        if time > start and not opened:
            open_all()
        touched = {target: None for event in group for target in take(event)}
        for mode in touched:
            if isinstance(mode, str) and mode in opened:
                since, risk = opened[mode]
                opened[mode] = time, risk_curve(forecast, mode, seen_from)
                if since < time:
                    yield Stretch(mode, since, time, risk)
    if not opened and start < end:
        open_all()
    for mode, (since, risk) in opened.items():
        yield Stretch(mode, since, end, risk)
