import socket
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.serve import quit_quietly_while_loading


def _port(wanted: int) -> int:
    """That one if it is free, else any."""
    try:
        probe = socket.create_server(("127.0.0.1", wanted))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


def demo(
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="[default: 127.0.0.1:8080, if free]")
    ] = None,
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL|embedded[:PORT]", help="[default: embedded]")
    ] = None,
) -> None:
    """Watch a projector's fan get stuck, with nothing to set up."""
    quit_quietly_while_loading()
    print("Starting riskmon on a projector that has run for 2000 h...", flush=True)
    from riskmon.cli.first_run import announce_compiling
    from riskmon.service.config import ConfigSource, read_config
    from riskmon.service.demo import MODEL, narrate
    from riskmon.service.process import run_daemon

    announce_compiling()
    with tempfile.TemporaryDirectory(prefix="riskmon-demo-") as data:
        flags = {
            "--mqtt": (("mqtt", "url"), mqtt or f"embedded:{_port(1883)}"),
            "--http": (("http", "listen"), http or str(_port(8080))),
            "data": (("data",), data),
            "age": (("age",), "2000h"),
            "logs": (("log_level",), "warning"),
        }
        source = ConfigSource(models=(Path(MODEL),), flags=flags)
        raise typer.Exit(run_daemon(source, read_config(source), narrate))
