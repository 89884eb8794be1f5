import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.options import Force
from riskmon.model.errors import quoted


class Histograms(StrEnum):
    STANDARD = "standard"
    SCRAM = "scram"


def import_(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A worksheet, a Galileo file, or the files or folder of an Open-PSA model.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL.yaml", help="By default, standard output.")
    ] = None,
    sheets: Annotated[
        list[str] | None,
        typer.Option("--sheet", metavar="NAME", help="Read only this sheet. May be repeated."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="ROLE=COLUMN",
            help="A column's role, by its letter or heading: mode=C, cause=Why, rate=none. May be repeated.",
        ),
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="ROLE=UNIT", help="The unit of bare numbers: rate=/h, mttf=years."),
    ] = None,
    occurrence_scale: Annotated[
        str | None,
        typer.Option(
            metavar="SCALE",
            help="Rates for occurrence ranks: 1=1e-7/h,2=1e-6/h,…, a sheet or a file of ranks and rates,"
            " five-ranks, or ten-ranks.",
        ),
    ] = None,
    severity_scale: Annotated[
        str | None,
        typer.Option(metavar="SCALE", help="Numbers for severities in letters or words: A=4,B=3,…"),
    ] = None,
    force: Force = False,
    header_row: Annotated[
        int | None, typer.Option(metavar="ROW", min=1, help="The row of the headings, where it is not found.")
    ] = None,
    headings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Your own headings for each role. By default riskmon-headings.yaml beside the sheet.",
        ),
    ] = None,
    histograms: Annotated[
        Histograms,
        typer.Option(
            help="Whether the second number of an Open-PSA bin is a value, or as in SCRAM a weight."
        ),
    ] = Histograms.STANDARD,
) -> None:
    """Turn an FMEA, a HAZOP, a LOPA or a fault tree into YAML."""
    from riskmon.formats.fmea.headings import ROLES
    from riskmon.formats.fmea.options import UNIT_ROLES, SheetOptions
    from riskmon.formats.loading import format_of, read_document
    from riskmon.formats.saving import check_target, save
    from riskmon.formats.yaml_writer import write_yaml
    from riskmon.model.tree import Tree
    from riskmon.model.validation import build_model

    options = SheetOptions(
        tuple(sheets or ()),
        _by_role("--column", columns, ROLES),
        dict(_by_role("--unit", units, UNIT_ROLES)),
        occurrence_scale,
        severity_scale,
        header_row,
        headings,
    )
    if options != SheetOptions() and format_of(files[0]) != "worksheet":
        raise typer.BadParameter("--sheet, --column, --unit, the headings and the scales go with a worksheet")
    if output is not None:
        if output.suffix and format_of(output) != "YAML":
            raise typer.BadParameter(
                "import writes YAML; `riskmon export` writes other formats", param_hint="-o"
            )
        check_target(output, files, force)
    document = read_document(*files, options=options, weighted_bins=histograms is Histograms.SCRAM)
    model = build_model(document)
    heading = f"Imported from {', '.join(file.name for file in files)}."
    content = write_yaml(document.data, [heading, *document.notices]).encode()
    if output is None:
        sys.stdout.buffer.write(content)
    else:
        save(output, content, force)
    counts = (
        f"{len(model.modes)} modes ({len(Tree(model).monitored)} monitored), {len(model.actions)} actions"
    )
    for line in (*document.notices, f"{output or model.name}: {counts}"):
        print(line, file=sys.stdout if output else sys.stderr)


def _by_role(option: str, pairs: list[str] | None, roles: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    found = []
    for pair in pairs or ():
        written, _, value = pair.partition("=")
        role = "_".join(written.lower().replace("-", " ").split())
        role = {"effect": "end_effect", "failure_mode": "mode"}.get(role, role)
        if role not in roles or not value.strip():
            message = f"expected ROLE=VALUE, not {quoted(pair)}; the roles are {', '.join(roles)}"
            raise typer.BadParameter(message, param_hint=option)
        found.append((role, value.strip()))
    return tuple(found)
