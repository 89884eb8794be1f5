from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.options import At, EventsFile, Force, ModelFile, Origin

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
    """Write a model as Open-PSA, or as an FMEA with its risk."""
    from riskmon.formats.saving import check_target, save

    suffix = output.suffix.lower()
    if suffix not in (*_TREES, ".xlsx", ".csv"):
        raise typer.BadParameter("the name must end in .xml (Open-PSA), .xlsx or .csv", param_hint="-o")
    if suffix in _TREES and (events or at or origin):
        raise typer.BadParameter(
            "Open-PSA holds the model alone: --events, --at and --origin go with a worksheet"
        )
    check_target(output, [model, *([events] if events else [])], force)
    content, notices = _open_psa(model) if suffix in _TREES else _worksheet(model, events, at, origin, suffix)
    save(output, content, force)
    print(*notices, f"wrote {output}", sep="\n")


def _open_psa(model: Path) -> tuple[bytes, list[str]]:
    from riskmon.formats.loading import read_document
    from riskmon.formats.open_psa.writer import write_open_psa
    from riskmon.model.validation import build_model

    document = read_document(model)
    content, notices = write_open_psa(build_model(document), document)
    return content, document.notices + notices


def _worksheet(
    model: Path, events: Path | None, at: str | None, origin: str | None, suffix: str
) -> tuple[bytes, list[str]]:
    from riskmon.cli.situation import load_situation, progress_line
    from riskmon.formats.fmea.writer import Line, left_out, worksheet_of
    from riskmon.formats.workbooks.writing import write_csv, write_xlsx
    from riskmon.model.units import describe_age
    from riskmon.monitor.plant import assessment_of

    with progress_line() as progress:
        now = load_situation(model, events, at, origin, progress)
        tree = now.forecast.compiled.tree
        found = assessment_of(
            now.forecast, tree.model.modes, now.age, now.origin, tree.model.name, now.revision
        )
    results: dict[str, Line] = {}
    for name, mode in found.modes.items():
        danger = mode.danger_date
        results[name] = {
            "Current probability": mode.probability,
            "Criticity": mode.criticity,
            "Danger date": (danger.time or describe_age(danger.age_s)) if danger else None,
            **({"Remark": "too large to be exact: these figures are upper bounds"} if mode.bounds else {}),
        }
    rows = worksheet_of(tree, now.document.data, results)
    content = write_xlsx(rows) if suffix == ".xlsx" else write_csv(rows)
    notices = [*found.warnings, *left_out(now.document.data)]
    return content, [*notices, f"the figures are those at age {describe_age(now.age)}"]
