import socket
import tempfile
from typing import Annotated

import typer

from riskmon.cli.serve import quit_quietly_while_loading
from riskmon.model.errors import unknown

AGES = {"projector": 2000, "tank": 4000}
"""Each story, with its plant's age in hours."""


def _port(wanted: int) -> int:
    """That one if it is free, else any."""
    try:
        probe = socket.create_server(("127.0.0.1", wanted))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


def demo(
    story: Annotated[
        str,
        typer.Argument(
            metavar="[STORY]",
            help="projector: a fan gets stuck. tank: a planned bypass, a symptom and its cause.",
        ),
    ] = "projector",
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="[default: 127.0.0.1:8080, if free]")
    ] = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL|embedded[:PORT]", help="[default: embedded]")
    ] = None,
) -> None:
    """Watch riskmon at work, with nothing to set up."""
    if story not in AGES:
        raise typer.BadParameter(f"{unknown('story', story, AGES)} (there are {' and '.join(AGES)})")
    quit_quietly_while_loading()
    print(f"Starting riskmon on a {story} that has been in use for {AGES[story]} h...", flush=True)
    from riskmon.cli.first_run import announce_compiling, rehearse
    from riskmon.service import demo, demo_tank
    from riskmon.service.config import ConfigSource, read_config
    from riskmon.service.process import run_daemon

    announce_compiling()
    if story == "tank":  # The projector needs few kernels, and starts sooner without the others.
        rehearse()
    with tempfile.TemporaryDirectory(prefix="riskmon-demo-") as data:
        flags = {
            "--mqtt": (("mqtt", "url"), mqtt or f"embedded:{_port(1883)}"),
            "--http": (("http", "listen"), http or str(_port(8080))),
            "data": (("data",), data),
            "age": (("age",), f"{AGES[story]}h"),
            "logs": (("log_level",), "warning"),
        }
        source = ConfigSource(models=(demo.example_model(story),), flags=flags)
        narrate = demo_tank.narrate if story == "tank" else demo.narrate
        raise typer.Exit(run_daemon(source, read_config(source), narrate))
