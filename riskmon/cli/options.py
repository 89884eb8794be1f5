"""The arguments that several commands take, and their checks."""

from pathlib import Path
from typing import Annotated

import typer

from riskmon.formats.saving import check_target
from riskmon.model.errors import InputError, quoted
from riskmon.model.units import parse_duration

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="YAML, Open-PSA, Galileo, or an FMEA, HAZOP or LOPA sheet.")
]
PlantId = Annotated[
    str | None,
    typer.Option(
        "--plant",
        metavar="ID",
        help="With a config in the place of MODEL: the plant whose model, origin and figures to take.",
    ),
]
EventsFile = Annotated[Path | None, typer.Option("--events", metavar="FILE", help="Events, as JSON Lines.")]
At = Annotated[
    str | None,
    typer.Option(
        "--at",
        metavar="AGE|TIME",
        help="The moment to look from: 2000h, or an RFC 3339 time. By default the present if --origin is"
        " given, else the age of the last event, else 0.",
    ),
]
Origin = Annotated[
    str | None, typer.Option("--origin", metavar="TIME", help="The RFC 3339 time at which the age was 0.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the output file if it exists.")]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The daemon's YAML config.")
]
Data = Annotated[
    str | None,
    typer.Option("--data", metavar="DIR", help="The SQLite store's folder. [default: riskmon-data]"),
]
Store = Annotated[
    str | None, typer.Option("--store", metavar="URL", help="postgresql://…, instead of SQLite.")
]
Timezone = Annotated[
    str | None,
    typer.Option(
        "--timezone", metavar="ZONE", help="Of the times read and shown: Europe/Paris, +01:00. [default: UTC]"
    ),
]
Hazards = Annotated[
    list[str] | None,
    typer.Option(
        "--mode", metavar="NAME", help="Only this hazard; may be repeated. By default the monitored."
    ),
]


def seconds_in(flag: str, text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def check_output(
    flag: str, path: Path | None, suffixes: tuple[str, ...], inputs: list[Path | None], overwrite: bool
) -> None:
    """Refuses a file that could not be written, before any long work. With no `suffixes`, any will do."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {quoted(path)} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    if not path.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {quoted(path.parent)}")
    check_target(path, filter(None, inputs), overwrite)
