"""What a user can settle where a worksheet does not tell."""

from dataclasses import dataclass, field
from pathlib import Path

UNIT_ROLES = (
    *("rate", "mttf", "frequency", "tolerable", "result"),
    *("delay", "effect_delay", "sustained", "must_last", "persists", "action_takes"),
)
OWN_HEADINGS = "riskmon-headings.yaml"


@dataclass(frozen=True)
class SheetOptions:
    """The options of `riskmon import` that go with a worksheet."""

    sheets: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    """A role, with a column's letter or heading, or "none"."""
    units: dict[str, str] = field(default_factory=dict)
    """By role, the unit of its bare numbers."""
    occurrence_scale: str | None = None
    severity_scale: str | None = None
    header_row: int | None = None
    headings: Path | None = None
    """A file of the user's own headings. By default OWN_HEADINGS beside the sheet, if there is one."""
