"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="YAML, Open-PSA, Galileo, or an FMEA worksheet.")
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
