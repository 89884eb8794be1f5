"""A plant's own figures, which let a fleet share one model while each plant has its own rates and ages."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, ValidationError, model_validator

from riskmon.model.document import Document
from riskmon.model.errors import ModelError, quoted, unknown
from riskmon.model.fields import Duration, Frequency, Reference, Section
from riskmon.model.laws import HasPrior
from riskmon.model.plain import Finding
from riskmon.model.tree import Tree
from riskmon.model.units import YEAR

OLDEST_PART = 200 * YEAR


def _not_too_old(seconds: float) -> float:
    if seconds > OLDEST_PART:
        raise ValueError("must be at most 200 years")
    return seconds


class Figures(HasPrior):
    """A plant's own prior, frequency or age for one mode or common-cause group."""

    frequency: Frequency | None = None
    age: Annotated[Duration, AfterValidator(_not_too_old)] = 0.0
    """How old the part was at the plant's origin."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError('give a prior, a "frequency" or an "age"')
        return self


PlantFigures = Mapping[str, Figures]


class _Given(Section):
    figures: dict[Reference, Figures]


def read_figures(data: Any, tree: Tree) -> PlantFigures:
    """Figures from plain data, as the library takes them. Raises ModelError."""
    document = Document({"figures": data})
    try:
        figures = _Given.model_validate(document.data).figures
    except ValidationError as error:
        raise ModelError(document.schema_problems(error, _Given)) from None
    if found := list(check_figures(figures, tree)):
        raise ModelError(document.problem(("figures", *path), message) for path, message in found)
    return figures


def check_figures(figures: PlantFigures, tree: Tree) -> Iterator[Finding]:
    """The mistakes that show only against the model. Paths start at the mode's name."""
    groups = tree.model.common_causes
    for name, given in figures.items():
        if name in tree.stands_for:
            group = quoted(tree.stands_for[name][0])
            yield (
                (name,),
                f"{quoted(name)} takes its prior from the common-cause group {group}: name the group",
            )
        elif name not in tree.model.modes and name not in groups:
            yield (name,), unknown("mode", name, [*tree.model.modes, *groups])
        elif name in tree.initiators:
            if given.prior is not None or given.age:
                yield (name,), f'{quoted(name)} is an initiating event, which takes only a "frequency"'
        elif given.frequency is not None:
            yield (name, "frequency"), f"{quoted(name)} is not an initiating event in the model"
        elif name in groups:
            continue
        elif tree.modes[name].load is not None and given.prior is not None and given.exponential is None:
            yield (name,), f'{quoted(name)} has a "load" range, which needs an exponential law'
        elif given.prior is None and tree.modes[name].prior is None:
            yield (name, "age"), f"{quoted(name)} has no prior, so its age would change nothing"
