"""The optional `counter` of an event, by which a diagnoser shows that none of its events was lost."""

from typing import Any

from riskmon.model.errors import EventError, quoted

STATE_PREFIX = "counter/"
MOST_COUNTERS = 1000
"""How many diagnosers of one plant may count."""


def split_counter(item: Any) -> tuple[Any, int | None]:
    """An event in JSON form without its counter, and the counter. Raises EventError."""
    if not isinstance(item, dict) or item.get("counter") is None:
        return item, None
    rest = dict(item)
    counter = rest.pop("counter")
    if isinstance(counter, str) and counter.isascii() and counter.isdigit() and len(counter) < 17:
        counter = int(counter)
    if type(counter) not in (int, float) or not 0 <= counter < 2**53 or counter % 1:
        raise EventError(f'"counter": expected a whole number from 0 to 2^53, not {quoted(counter)}')
    if rest.get("source") is None:
        raise EventError('"counter" needs a "source", since each source counts for itself')
    return rest, int(counter)


def gap_in(diagnoser: str, last: int | None, counter: int) -> str | None:
    """What a counter shows to be missing, in words. One that starts again does so from 0 or 1."""
    if last is None or last <= counter <= last + 1 or counter <= 1 <= last:
        return None
    return f"the counter of source {quoted(diagnoser)} went from {last} to {counter}"
