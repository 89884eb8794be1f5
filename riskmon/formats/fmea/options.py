"""What a user can settle where a worksheet does not tell."""

from dataclasses import dataclass, field

UNIT_ROLES = ("rate", "mttf", "delay", "effect_delay", "must_last", "persists", "action_takes")


@dataclass(frozen=True)
class SheetOptions:
    sheets: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    """A role, with a column's letter or heading, or "none"."""
    units: dict[str, str] = field(default_factory=dict)
    """By role, the unit of its bare numbers."""
    occurrence_scale: str | None = None
    severity_scale: str | None = None
