"""What `check` says of a valid model's `loses` gates."""

from riskmon.model.document import Document
from riskmon.model.errors import LimitError, ModelError, Problem, quoted
from riskmon.model.gates import Loss
from riskmon.model.schema import Model
from riskmon.model.validation import written_losses
from riskmon.structure.conditions import loss_condition
from riskmon.structure.shortcomings import shortcomings


def review_structures(document: Document, model: Model) -> list[Problem]:
    """A warning for each way in which an intact structure lacks a property that is asked of it.

    That is no error: losing an edge can give rejection. Raises ModelError for conditions past the budget.
    """
    warnings, refusals = [], []
    for written, path in written_losses(document.data):
        loss = Loss.model_validate(written)
        lacks = f"warning: even with every edge, {quoted(loss.structure)} lacks {loss.property}"
        for reason in shortcomings(model.structures[loss.structure], loss):
            warnings.append(document.problem(path, f"{lacks}: {reason}"))
        try:
            loss_condition(model, loss)
        except LimitError as error:
            refusals.append(document.problem(path, str(error)))
    if refusals:
        raise ModelError(refusals)
    return warnings
