"""The folded events that stay in their track all the same, since something other than a timeline reads
them."""

from collections.abc import Sequence
from itertools import groupby

from riskmon.engine.sources.evidence import BY_ACTION, LOOKED_BACK, REPORTS, order
from riskmon.model.events import Event


def essentials(events: Sequence[Event]) -> list[Event]:
    """A few of one track's events that tell as well as all what stands, since when, and the last fault.

    Taking the essentials of these and of later events gives the essentials of the whole.
    """
    kept = list(events[-LOOKED_BACK:])
    runs = [list(run) for _, run in groupby(events, lambda event: event.kind in REPORTS)]
    reported = [place for place, run in enumerate(runs) if any(event.kind == "present" for event in run)]
    for run in [*(runs[reported[-1] : reported[-1] + 2] if reported else ()), *runs[-3:]]:
        kept += [run[0], run[-1], max(run, key=lambda event: event.seq)]
        kept += [event for event in run if event.kind == "present"][-1:]
        kept += [event for event in run if not event.details.ahead][-1:]
    return in_order(kept)


def lasting(events: Sequence[Event], kinds: Sequence[str]) -> list[Event]:
    """Those of some `kinds`; and each `started`, with its effect and the event that may have cut it short."""
    kept, follows_start = [], False
    for event in events:
        is_effect = event.source == BY_ACTION and event.kind == "applied"
        if event.kind in kinds or event.kind == "started" or is_effect or follows_start:
            kept.append(event)
        follows_start = event.kind == "started" or (follows_start and is_effect)
    return kept


def in_order(events: Sequence[Event]) -> list[Event]:
    """Of one track, each once."""
    return sorted({(event.at, event.seq, event.kind): event for event in events}.values(), key=place_of)


def place_of(event: Event) -> tuple[float, int, bool]:
    """An effect that takes no time still follows its `started`."""
    return *order(event), event.source == BY_ACTION
