"""When rows can be given distinct columns, and how good the best such assignment is.

Rows are taken in turn. All that the rows to come need to know is which of their own columns are
taken, so the work is memoised on that set and grows with the graph's width, not with its size.
"""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

from riskmon.structure.logic import Exhausted, Function, Logic
from riskmon.structure.ordering import narrow_order

MAX_SUBPROBLEMS = 200_000

Scores = dict[int, Function]
"""For each score, best first: when an assignment at least that good exists."""


class Choice(NamedTuple):
    column: Hashable | None
    """None leaves the row without one."""
    needs: Function
    score: int = 0


def sweep(rows: Sequence[Sequence[Choice]], required: Collection[Hashable], logic: Logic) -> Scores:
    """Each row takes one of its choices. No column is taken twice, and each `required` one is taken."""
    columns = [[choice.column for choice in row if choice.column is not None] for row in rows]
    order = narrow_order(columns)
    bits: dict[Hashable | None, int] = {None: 0}
    closing = [0] * len(rows)
    for row in reversed(order):
        for column in columns[row]:
            if column not in bits:
                bits[column] = 1 << len(bits)
                closing[row] |= bits[column]
    compulsory = sum(bits[column] for column in required)

    # The subproblems are listed first, so that no diagram is built for one that leads nowhere.
    layers: list[dict[int, list[tuple[Choice, int]]]] = []
    reached, count = {0}, 0
    for row in order:
        logic.spend()
        if (count := count + len(reached)) > MAX_SUBPROBLEMS:
            raise Exhausted(f"{MAX_SUBPROBLEMS:,} subproblems")
        due, kept = closing[row] & compulsory, ~closing[row]
        options = [(choice, bits[choice.column]) for choice in rows[row]]
        layer = {
            taken: [
                (choice, (taken | bit) & kept)
                for choice, bit in options
                if not taken & bit and (taken | bit) & due == due
            ]
            for taken in reached
        }
        layers.append(layer)
        reached = {following for moves in layer.values() for _, following in moves}

    solved: dict[int, Scores] = {0: {0: logic.true}}
    for layer in reversed(layers):
        solved = {taken: scores for taken, moves in layer.items() if (scores := _best(moves, solved, logic))}
    return solved.get(0, {})


def _best(moves: list[tuple[Choice, int]], solved: dict[int, Scores], logic: Logic) -> Scores:
    ways = [
        (score + choice.score, choice.needs, rest)
        for choice, following in moves
        for score, rest in solved.get(following, {}).items()
    ]
    scores: Scores = {}
    so_far = logic.false
    for score, needs, rest in sorted(ways, key=lambda way: -way[0]):
        logic.spend()
        wider = so_far | (needs & rest)
        if wider != so_far:
            scores[score] = so_far = wider
    return scores
