"""The `riskmon` command. Each command imports what it needs when it runs, which keeps `--help` quick."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from riskmon.cli.analyze import analyze
from riskmon.cli.assess import assess
from riskmon.cli.check import check
from riskmon.cli.demo import demo
from riskmon.cli.export import export
from riskmon.cli.help import EPILOGS, PlainCommand
from riskmon.cli.import_ import import_
from riskmon.cli.init import init
from riskmon.cli.journal import backup, journal
from riskmon.cli.listen import listen
from riskmon.cli.report import report
from riskmon.cli.schedule import schedule
from riskmon.cli.send import send
from riskmon.cli.serve import serve
from riskmon.cli.simulate import simulate
from riskmon.model.errors import InputError

app = typer.Typer(
    help="An online risk monitor for process plants: what will go wrong, when, and what to do by when.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"riskmon {version('riskmon')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


for command in (
    demo,
    init,
    serve,
    check,
    assess,
    analyze,
    schedule,
    report,
    send,
    listen,
    import_,
    export,
    simulate,
    backup,
    journal,
):
    app.command(command.__name__.rstrip("_"), cls=PlainCommand, epilog=EPILOGS.get(command.__name__))(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a label that the terminal cannot show is no reason to fail
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="riskmon")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:  # a folder that is closed to this user, a full disk under the output
        print(f"{error.filename or 'riskmon'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(1)
