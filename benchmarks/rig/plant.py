"""A synthetic plant of 50 reactor units on shared utilities: 2,010 modes, 100 of them monitored."""

import re
from pathlib import Path

PLANT = Path(__file__).with_name("plant.yaml")
TREES = Path(__file__).parents[3] / "shared" / "trees"
"""The public fault trees, which belong to other people and lie beside the checkout."""


def enlarged(factor: int) -> str:
    """The same utilities, with each unit there so many times."""
    text = PLANT.read_text()
    first_unit, actions = text.index("  u00_"), text.index("actions:\n")
    parts = text[first_unit:actions], text[actions:].removeprefix("actions:\n")
    modes, plans = (
        "".join(re.sub(r"\bu(?=\d\d_)", f"u{n or ''}", part) for n in range(factor)) for part in parts
    )
    return f"{text[:first_unit]}{modes}actions:\n{plans}"
