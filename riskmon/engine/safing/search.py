"""Minimal sets that pass a costly test, where a larger set need not pass because a smaller one does."""

from collections.abc import Callable, Sequence
from itertools import combinations

EXHAUSTIVE_UP_TO = 10
"""With more candidates than this, the search is guided instead of complete."""
MOST_PAIRS = 300
MOST_SHRINKS = 24

Subset = tuple[str, ...]


def minimal_sets(
    candidates: Sequence[str],
    passes: Callable[[Subset], bool],
    promising: Callable[[], Sequence[str]],
    is_spent: Callable[[], bool] = bool,
) -> list[Subset]:
    """Members keep the order of `candidates`. `promising` gives those to start a guided search from,
    the least wanted first. Once `is_spent`, the search goes on only to shrink a first set, if it has none."""
    count = len(candidates)
    largest = count if count <= EXHAUSTIVE_UP_TO else 2 if count * (count - 1) <= 2 * MOST_PAIRS else 1
    found = _by_size(candidates, passes, largest, is_spent)
    if largest < count or (not found and is_spent()):

        def ordered(members: Sequence[str]) -> Subset:
            chosen = set(members)
            return tuple(name for name in candidates if name in chosen)

        _by_shrinking(promising(), lambda members: passes(ordered(members)), found, ordered, is_spent)
    return found


def _by_size(
    candidates: Sequence[str],
    passes: Callable[[Subset], bool],
    largest: int,
    is_spent: Callable[[], bool] = bool,
) -> list[Subset]:
    found: list[Subset] = []
    for size in range(1, largest + 1):
        smaller = [set(subset) for subset in found]
        for subset in combinations(candidates, size):
            if any(known.issubset(subset) for known in smaller):
                continue
            if size > 1 and is_spent():
                return found
            if passes(subset):
                found.append(subset)
    return found


def _by_shrinking(
    pool: Sequence[str],
    passes: Callable[[Subset], bool],
    found: list[Subset],
    ordered: Callable[[Sequence[str]], Subset],
    is_spent: Callable[[], bool],
) -> None:
    """Shrink the whole pool to a minimal set; then look again without each of its members."""
    bans: list[frozenset[str]] = [frozenset()]
    trials = 0
    for banned in bans:
        subset = next((known for known in found if banned.isdisjoint(known)), None)
        if subset is None:
            trials += 1
            if trials > MOST_SHRINKS or (trials > 1 and is_spent()):
                return
            members = tuple(name for name in pool if name not in banned)
            if not members or not passes(members):
                continue
            subset = ordered(_shrink(members, passes))
            found.append(subset)
        if len(bans) < 100 * MOST_SHRINKS:
            bans += [more for name in subset if (more := banned | {name}) not in bans]


def _shrink(members: Subset, passes: Callable[[Subset], bool]) -> Subset:
    chunk = max(1, len(members) // 2)
    while True:
        before, index = len(members), 0
        while index < len(members):
            rest = members[:index] + members[index + chunk :]
            members, index = (rest, index) if rest and passes(rest) else (members, index + chunk)
        if chunk == 1 and len(members) == before:
            break
        chunk = max(1, chunk // 2)
    return _by_size(members, passes, len(members))[0] if len(members) <= 6 else members
