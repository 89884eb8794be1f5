from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.import_ import Force
from riskmon.cli.options import At, EventsFile, ModelFile, Origin

_TREES = (".xml", ".opsa", ".mef")


def export(
    model: ModelFile,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help=".xml for Open-PSA; .xlsx or .csv for a worksheet."
        ),
    ],
    events: EventsFile = None,
    at: At = None,
    origin: Origin = None,
    force: Force = False,
) -> None:
    """Write a model as Open-PSA, or as an FMEA worksheet with its current risk."""
    from riskmon.formats.saving import check_target, save

    suffix = output.suffix.lower()
    if suffix not in _TREES:
        raise typer.BadParameter("the name must end in .xml (Open-PSA), .xlsx or .csv", param_hint="-o")
    if suffix in _TREES and (events or at or origin):
        raise typer.BadParameter(
            "Open-PSA holds the model alone: --events, --at and --origin go with a worksheet"
        )
    check_target(output, [model, *([events] if events else [])], force)
    content, notices = _open_psa(model)
    save(output, content, force)
    print(*notices, f"wrote {output}", sep="\n")


def _open_psa(model: Path) -> tuple[bytes, list[str]]:
    from riskmon.formats.loading import read_document
    from riskmon.formats.open_psa.writer import write_open_psa
    from riskmon.model.validation import build_model

    document = read_document(model)
    content, notices = write_open_psa(build_model(document), document)
    return content, document.notices + notices
