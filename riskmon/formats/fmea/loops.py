"""Which links to leave out so that no mode is a cause of itself."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

Mode = TypeVar("Mode")


def closing_links(causes: Mapping[Mode, Iterable[Mode]], ends: Iterable[Mode]) -> list[tuple[Mode, Mode]]:
    """Each as its cause and its effect.

    The search goes from the rows' last effects down to their causes, and leaves out a link that leads back to
    where it came from. So whatever is in a loop still reaches the effect that the search started from.
    """
    closing = []
    done: set[Mode] = set()
    for start in (*ends, *causes):
        trail = {} if start in done else {start: iter(causes.get(start, ()))}
        while trail:
            effect = next(reversed(trail))
            for cause in trail[effect]:
                if cause in trail:
                    closing.append((cause, effect))
                elif cause not in done:
                    trail[cause] = iter(causes.get(cause, ()))
                    break
            else:
                done.add(trail.popitem()[0])
    return closing
