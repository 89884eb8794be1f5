import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from riskmon.model.errors import InputError

STARTER_FILES = ("model.yaml", "riskmon.yaml")


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="By default the current one.", show_default=False)
    ] = Path(),
) -> None:
    """Write a working model and config to start from."""
    for path in (folder / name for name in STARTER_FILES):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists already, and init never replaces a file; name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in STARTER_FILES:
        (folder / name).write_bytes(files("riskmon.cli").joinpath("starter", name).read_bytes())
    model, config = (shlex.quote(str(folder / name)) for name in STARTER_FILES)
    print(
        f"Wrote {model} and {config}. They work as they are; edit them to describe your plant.\n\n"
        f"  riskmon check {config}\n"
        f"  riskmon assess {model} --at 1000h\n"
        f"  riskmon serve --config {config}\n\n"
        "While it runs, open http://127.0.0.1:8080/, and in another terminal:\n\n"
        "  riskmon send plant standby_pump_failed out_of_service --for 8h\n"
        "  riskmon send plant duty_pump_failed present"
    )
