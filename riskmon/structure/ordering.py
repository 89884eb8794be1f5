"""Orders that keep few things open at once. The size of a diagram grows with 2 to that number."""

import heapq
from collections.abc import Collection, Hashable, Sequence

TRIAL_WORK = 200_000


def narrow_order(steps: Sequence[Collection[Hashable]]) -> list[int]:
    """An order of the steps in which few vertices are open: touched by a step taken and by one to come."""
    numbers: dict[Hashable, int] = {}
    touches = [[numbers.setdefault(vertex, len(numbers)) for vertex in dict.fromkeys(step)] for step in steps]
    touched_by: list[list[int]] = [[] for _ in numbers]
    for step, vertices in enumerate(touches):
        for vertex in vertices:
            touched_by[vertex].append(step)
    if len(steps) < 3:
        return list(range(len(steps)))
    trials = max(1, min(len(steps), TRIAL_WORK // (1 + sum(map(len, touches)))))
    starts = (trial * len(steps) // trials for trial in range(trials))
    return min(_greedy(start, touches, touched_by) for start in starts)[1]


def _greedy(start: int, touches: list[list[int]], touched_by: list[list[int]]) -> tuple[int, list[int]]:
    """Always takes the step that opens least and closes most. Gives Σ 2^open, and the order."""
    left = [len(steps) for steps in touched_by]
    growth = [sum(left[vertex] > 1 for vertex in vertices) for vertices in touches]
    contact = [0] * len(touches)
    waiting = [(True, grows, 0, step) for step, grows in enumerate(growth)]
    waiting.append((False, 0, 0, start))
    heapq.heapify(waiting)
    order: dict[int, None] = {}
    cost = width = 0
    while waiting:
        step = heapq.heappop(waiting)[-1]
        if step in order:
            continue
        order[step] = None
        width += growth[step]
        cost += 1 << width
        for vertex in touches[step]:
            opened = left[vertex] == len(touched_by[vertex])
            left[vertex] -= 1
            if opened or left[vertex] == 1:
                for other in touched_by[vertex]:
                    if other not in order:
                        growth[other] -= opened + (left[vertex] == 1)
                        contact[other] += opened
                        heapq.heappush(waiting, (False, growth[other], -contact[other], other))
    return cost, list(order)


def width_of(steps: Sequence[Collection[Hashable]]) -> int:
    """The most vertices that are open at once when the steps are taken in this order."""
    last = {vertex: index for index, step in enumerate(steps) for vertex in step}
    open_: set[Hashable] = set()
    width = 0
    for index, step in enumerate(steps):
        open_.update(step)
        open_.difference_update(vertex for vertex in step if last[vertex] == index)
        width = max(width, len(open_))
    return width
