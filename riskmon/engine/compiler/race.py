"""Builds a formula's diagram in several orders by turns, and keeps the first to finish."""

from riskmon.engine.compiler.allowance import Allowance
from riskmon.engine.compiler.build import Build
from riskmon.engine.compiler.diagram import Diagram
from riskmon.engine.compiler.formula import Formula
from riskmon.engine.compiler.orders import orders_of
from riskmon.engine.compiler.steps import has_vast_votes

_HEAD_START = 40
"""The work for each step that the first order gets alone: about what it costs to set up its rivals."""
_LONGEST_TURN = 1 << 19
_SHARES = (1.0, 0.4, 0.25, 0.15)
"""Of a turn, by rank. Nobody gets none: a lead is often lost in the last few steps."""


def race(formula: Formula, allowance: Allowance) -> Diagram | None:
    """None when the allowance runs out. All the tables together keep within its nodes."""
    if has_vast_votes(formula):
        return None
    orders = orders_of(formula)
    builds = [first := Build(formula, next(orders))]
    turn = min(_HEAD_START * len(first.steps), _LONGEST_TURN)
    if not first.advance(2 * turn, allowance.nodes):
        builds.clear()
    elif first.done:
        return first.result()
    del first
    builds += [Build(formula, order) for order in orders if allowance.seconds() > 0]
    while builds and allowance.seconds() > 0:
        builds.sort(key=lambda build: (-build.step, build.count))
        if turn == _LONGEST_TURN:
            nodes = sum(build.count for build in builds)
            allowance.report(f"Compiling: {builds[0].step / len(builds[0].steps):.0%}, {nodes:,} nodes")
        rank = 0
        while rank < len(builds):
            build, work = builds[rank], int(turn * _SHARES[min(rank, len(_SHARES) - 1)])
            others = sum(len(other.rows) for other in builds if other is not build)
            if not build.advance(work, max(allowance.nodes - others, 0)):
                # The last in rank makes way. Each that goes leaves its room to those still in.
                builds.pop(rank if 2 * others < allowance.nodes else -1)
            elif build.done:
                builds.clear()
                return build.result()
            else:
                rank += 1
        turn = min(turn + turn // 2, _LONGEST_TURN)
    return None
