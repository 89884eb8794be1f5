"""A controlled process as a graph whose edges faults can break."""

from pydantic import Field

from riskmon.model.fields import Reference, Section
from riskmon.model.gates import Cause


class Edge(Section):
    tail: Reference = Field(alias="from")
    head: Reference = Field(alias="to")
    input: Reference | None = None
    """Makes the edge a bilinear term of this input."""
    lost_if: Cause | None = None


class Structure(Section):
    states: tuple[Reference, ...]
    inputs: tuple[Reference, ...] = ()
    outputs: tuple[Reference, ...] = ()
    disturbances: tuple[Reference, ...] = ()
    edges: tuple[Edge, ...] = ()
