import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskmon.cli.options import ConfigFile, Data, Store
from riskmon.model.errors import InputError, unknown

if TYPE_CHECKING:
    from riskmon.service.store.database import Database


@contextmanager
def _store(config: Path | None, data: str | None, store: str | None) -> Iterator["Database"]:
    from riskmon.cli.flags import config_source
    from riskmon.service.config import read_settings
    from riskmon.service.store.database import StoreUnavailable
    from riskmon.service.store.opening import open_database

    database = open_database(read_settings(config_source(config, data=data, store=store)), writing=False)
    try:
        yield database
    except StoreUnavailable as error:
        raise InputError(f"cannot read {database.name}: {error}") from None
    finally:
        database.close()


def backup(
    output: Annotated[
        Path, typer.Argument(metavar="FILE", help="To restore it, make it the riskmon.db of an empty folder.")
    ],
    config: ConfigFile = None,
    data: Data = None,
    store: Store = None,
) -> None:
    """Copy the store to one SQLite file, while the daemon runs."""
    from riskmon.service.store.backup import back_up

    if output.exists():
        raise InputError(f"{output} exists already; a backup never replaces a file")
    with _store(config, data, store) as database:
        back_up(database, output)
        print(f"{database.name} is copied to {output}")


def journal(
    plant: Annotated[str, typer.Argument(metavar="PLANT")],
    config: ConfigFile = None,
    data: Data = None,
    store: Store = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also the events on what the model no longer has.")
    ] = False,
) -> None:
    """Print a plant's events, in the form that --events reads."""
    import orjson

    from riskmon.model.fields import as_name
    from riskmon.model.units import format_time
    from riskmon.service.store.backup import in_current_format
    from riskmon.service.store.export import Export
    from riskmon.service.store.journal import Journal, read_state

    with _store(config, data, store) as stored, in_current_format(stored) as database:
        plant = as_name(plant)
        state = read_state(database, plant) if plant.isprintable() else {}
        if "origin" not in state:
            known = database.read("SELECT scope FROM state WHERE key = 'origin'")
            raise InputError(unknown("plant", plant, [row[0] for row in known]))
        orphans = (
            set() if everything else {tuple(row[:2]) for row in state.get("snapshot", {}).get("orphans", ())}
        )
        export = Export(Journal(database, plant), orphans)
        for payload in export:
            sys.stdout.buffer.write(orjson.dumps(payload) + b"\n")
    origin = format_time(datetime.fromtimestamp(state["origin"] - state.get("skew", 0.0), UTC))
    # Only the config has the plant's own figures.
    what = f"{shlex.quote(str(config))} --plant {shlex.quote(plant)}" if config else "MODEL"
    print(f"Replay with: riskmon assess {what} --events FILE --origin {origin}", file=sys.stderr)
    if export.left_out:
        print(
            f"{export.left_out} event(s) on what the model no longer has are left out; --all prints them",
            file=sys.stderr,
        )
