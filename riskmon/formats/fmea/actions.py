"""Safing actions. Rows that name the same action add to what it does."""

import re
from typing import Any

from riskmon.formats.fmea.conditions import parse_logic
from riskmon.formats.fmea.links import Chain
from riskmon.formats.fmea.measures import Measures
from riskmon.formats.fmea.nodes import Node, Nodes, id_from
from riskmon.formats.fmea.quantities import read_number
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.spelling import key, one_line, plain
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted, unknown
from riskmon.model.fields import as_name

_VERBS: dict[str, bool | None] = {
    **dict.fromkeys(("causes", "provoque"), True),
    **dict.fromkeys(("prevents", "empeche"), False),
    **dict.fromkeys(("repairs", "repare"), None),
}
"""What the mode is forced to; None renews it."""
_CLAUSE = re.compile(r'(?:"[^"]*"|[^;])+')


def read_actions(chains: list[Chain], nodes: Nodes, measures: Measures, report: Report) -> dict[str, Any]:
    """The model's `actions`. The nodes have their ids."""
    actions: dict[str, dict[str, Any]] = {}
    ids: dict[str, str] = {}
    for chain in chains:
        row = chain.row
        cell = row.cell("action") or row.cell("action_id")
        if cell is None:
            for role in ("action_does", "action_takes", "action_cost"):
                if role in row.cells:
                    report.note("not used, since the row has no safing action", *row.cells[role])
            continue
        label = one_line(cell.text)
        name = as_name(row.text("action_id")) or ids.get(key(label)) or id_from(label)
        if name in actions and key(label) not in ids and "action_id" not in row.cells:
            name = id_from(label, label)
        ids.setdefault(key(label), name)
        action = actions.setdefault(name, {} if label == name else {"label": label})
        with report.reading(row.cell("action_does") or cell):
            for node, forced in _effects(chain, cell, nodes, report):
                if forced is None:
                    action["repairs"] = list(dict.fromkeys([*action.get("repairs", ()), node.id]))
                elif action.setdefault("sets", {}).setdefault(node.id, forced) != forced:
                    raise ValueError(f"the action both causes and prevents {quoted(node.label)}")
        with report.reading(row.cell("action_cost") or cell):
            cost = row.cell("action_cost")
            given = {
                "cost": cost and read_number(cost.text, cost),
                "takes": measures.duration(row, "action_takes"),
            }
            for field, value in given.items():
                if value is not None and action.setdefault(field, value) != value:
                    raise ValueError(f'another row gives {quoted(label)} another "{field}": {action[field]}')
    return actions


def _effects(chain: Chain, action: Cell, nodes: Nodes, report: Report) -> list[tuple[Node, bool | None]]:
    cell = chain.row.cell("action_does")
    if cell is None:
        report.note('with no "Action does", the action is taken to prevent the row\'s failure mode', action)
    effects = []
    for clause in _CLAUSE.findall(one_line(cell.text)) if cell else ["prevents"]:
        verb, _, text = clause.strip().partition(" ")
        if plain(verb) not in _VERBS:
            raise ValueError(unknown("verb", verb, _VERBS) + " (an action causes, prevents or repairs)")
        if text.startswith('"') and isinstance(unquoted := parse_logic(text), str):
            text = unquoted
        if text and not nodes.knows(text):
            raise ValueError(unknown("failure mode", text, (node.label for node in nodes)))
        node = nodes.find(text, cell or action, chain.row, strict=True) if text else chain.mode
        if node is None:
            raise ValueError('the row has no failure mode: name one under "Action does"')
        effects.append((node, _VERBS[plain(verb)]))
    return effects
