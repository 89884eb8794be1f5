import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.options import ConfigFile, Data, Store
from riskmon.model.errors import InputError


def serve(
    models: Annotated[list[Path] | None, typer.Argument(metavar="[MODEL]...", help="One plant each.")] = None,
    config: ConfigFile = None,
    mqtt: Annotated[
        str | None,
        typer.Option(
            metavar="URL|embedded[:PORT]", help="mqtt://… or mqtts://… [default: embedded, port 1883]"
        ),
    ] = None,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="[default: 127.0.0.1:8080]")] = None,
    data: Data = None,
    age: Annotated[
        str | None, typer.Option(metavar="AGE", help="The plants' age at the first start: 2000h.")
    ] = None,
    webhook: Annotated[str | None, typer.Option(metavar="URL", help="Where to post alerts.")] = None,
    alertmanager: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="An Alertmanager to alert. Repeat it for each peer."),
    ] = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(metavar="URL", help="An Apprise URL: mail, Teams, SMS… May be repeated."),
    ] = None,
    store: Store = None,
    group: Annotated[
        str | None, typer.Option(metavar="NAME", help="Daemons of one group are active and standby.")
    ] = None,
    allow_open: Annotated[
        bool, typer.Option("--allow-open", help="Listen beyond loopback with no token.")
    ] = False,
) -> None:
    """Run the monitor, with its dashboard."""
    if not models and config is None:
        raise typer.BadParameter("name a MODEL, or a config with --config")
    quit_quietly_while_loading()
    from riskmon.cli.flags import config_source
    from riskmon.service.config import is_config, read_config

    source = config_source(
        config,
        models or (),
        mqtt=mqtt,
        http=http,
        data=data,
        age=age,
        webhook=webhook,
        alertmanager=alertmanager or None,
        notify=notify or None,
        store=store,
        group=group,
        allow_open=allow_open,
    )
    try:
        checked = read_config(source)
    except InputError:
        if misplaced := next(filter(is_config, models or ()), None):
            raise InputError(f"{misplaced} is a config, not a model: give it with --config") from None
        raise
    from riskmon.cli.first_run import rehearse
    from riskmon.service.process import run_daemon

    rehearse()
    raise typer.Exit(run_daemon(source, checked))


def quit_quietly_while_loading() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
