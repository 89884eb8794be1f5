"""What modes were called before (`formerly`). An event under a former name counts for the mode of today."""

from collections.abc import Iterator, Mapping
from typing import Any

from riskmon.model.errors import quoted
from riskmon.model.plain import Finding, is_list, name_in


def check_former_names(sections: Mapping[str, dict[str, dict[str, Any]]]) -> Iterator[Finding]:
    """A name must lead to one mode only."""
    owners: dict[str, str] = {}
    for mode, body in sections["modes"].items():
        written = body.get("formerly")
        for name in map(name_in, written if written and is_list(written) else [written]):
            path = "modes", mode, "formerly"
            if name in sections["modes"] or name in sections["circumstances"]:
                yield path, f"{quoted(name)} is still in use, so it cannot be a former name"
            elif name is not None and owners.setdefault(name, mode) != mode:
                yield path, f"{quoted(name)} is already the former name of {quoted(owners[name])}"
