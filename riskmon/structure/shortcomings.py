"""Why a structure lacks a property while all its edges stand."""

from collections.abc import Iterator, Sequence

from riskmon.model.errors import quoted, some_of
from riskmon.model.gates import Loss
from riskmon.model.structures import Structure
from riskmon.structure.connectivity import unconnected
from riskmon.structure.graph import Question, pose
from riskmon.structure.linking import best_linking, required_rank
from riskmon.structure.matching import crowded

SHOWN = 12


def shortcomings(structure: Structure, loss: Loss) -> list[str]:
    """A sentence for each condition that fails. Empty where the property holds."""
    question = pose(structure, loss)
    if question.disturbances is not None:
        return list(_of_rejection(question, question.disturbances))
    found = []
    backwards = loss.property == "controllability"
    if cut_off := unconnected(question, question.links):
        ends = _listed(loss.to, " or ") if loss.to else "an output"
        paths = f"an input to {_listed(cut_off)}" if backwards else f"{_listed(cut_off)} to {ends}"
        found.append(f"no path leads from {paths}")
    rivals, missing = crowded(question.matched, question.links)
    if missing:
        verb = "depend on" if backwards else "act on"
        found.append(
            f"no matching covers all states: the {len(rivals)} state(s) {_listed(rivals)}"
            f" {verb} only {len(rivals) - missing} distinct variable(s)"
        )
    return found


def _of_rejection(question: Question, disturbances: tuple[str, ...]) -> Iterator[str]:
    steered = best_linking(question.links, question.sources, question.targets)
    everything = (*question.sources, *disturbances)
    joint = best_linking(question.links, everything, question.targets)
    if steered.size < (rank := required_rank(question)):
        yield f"the inputs have {steered.size} disjoint path(s) to the outputs, and the rank asks for {rank}"
    if joint.score == steered.score:
        return
    # Some disturbance does it alone, since each is rejected or not whatever the others are.
    culprits = _listed(
        [
            name
            for name in disturbances
            if best_linking(question.links, (*question.sources, name), question.targets).score > steered.score
        ]
    )
    if joint.size > steered.size:
        yield (
            f"the linking condition fails: the inputs have {steered.size} disjoint path(s) to the outputs,"
            f" and {joint.size} with the disturbances; not rejected: {culprits}"
        )
    else:
        yield (
            f"the distance condition fails: the shortest maximum linking to the outputs has"
            f" {len(steered.links) + steered.size} vertices from the inputs, and"
            f" {len(joint.links) + joint.size} with the disturbances; not rejected: {culprits}"
        )


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    return some_of(list(map(quoted, names)), SHOWN, separator)
