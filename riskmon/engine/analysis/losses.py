"""The structural conditions under a mode, in words."""

from riskmon.engine.analysis.results import LossCondition
from riskmon.model.gates import Loses
from riskmon.model.phrases import describe_cause
from riskmon.model.tree import Tree
from riskmon.structure.conditions import loss_condition
from riskmon.structure.formula import formula_of


def loss_conditions(tree: Tree, mode: str) -> list[LossCondition]:
    found = []
    for holder in tree.cone([mode]) if tree.model.structures else ():
        gates = (part for part in tree.parts(tree.modes[holder].cause) if isinstance(part, Loses))
        for loss in dict.fromkeys(gate.loses for gate in gates):
            formula = formula_of(loss_condition(tree.model, loss))
            if isinstance(formula, bool):
                text: str | None = "true" if formula else "false"
            else:
                text = None if formula is None else describe_cause(formula)
            found.append(LossCondition(holder, loss.structure, loss.property, text))
    return found
