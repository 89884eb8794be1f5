import sys
from pathlib import Path
from typing import Annotated

import typer

from riskmon.cli.options import seconds_in
from riskmon.model.errors import InputError, unknown


def listen(
    config: Annotated[Path, typer.Argument(metavar="CONFIG")],
    plant: Annotated[str | None, typer.Option(metavar="ID", help="By default every plant.")] = None,
    mqtt: Annotated[str | None, typer.Option(metavar="URL", help="By default the config's broker.")] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="By default until Ctrl-C.")
    ] = None,
    shows_all: Annotated[bool, typer.Option("--all", help="Show every sample, not only changes.")] = False,
    rebirth: Annotated[bool, typer.Option("--rebirth", help="Ask Sparkplug nodes for their births.")] = False,
) -> None:
    """Try bindings on a live broker. Nothing is journaled."""
    import asyncio
    import time
    from contextlib import suppress
    from functools import partial

    from riskmon.cli.flags import config_source
    from riskmon.model.fields import as_name
    from riskmon.monitor.signals.rehearsal import Rehearsal
    from riskmon.monitor.wording import printable
    from riskmon.service import listening
    from riskmon.service.config import read_config
    from riskmon.service.logs import set_up_logs
    from riskmon.service.mqtt.client import new_loop

    seconds = float("inf") if duration is None else seconds_in("--for", duration)
    read = read_config(config_source(config, mqtt=mqtt))
    if plant is not None and (plant := as_name(plant)) not in read.plants:
        raise InputError(unknown("plant", plant, read.plants))
    plants = [each for each in read.plants.values() if each.settings.bindings and plant in (None, each.id)]
    if not plants:
        raise InputError(f'{config} has no "bindings" or "bindings_file" to try')

    def say(id: str, line: str) -> None:
        print(time.strftime("%H:%M:%S"), printable(f"{id}: {line}" if len(plants) > 1 else line), flush=True)

    def ready() -> None:
        count = sum(len(each.settings.bindings) for each in plants)
        print(f"Listening for {count:,} binding(s). Nothing is journaled.", file=sys.stderr, flush=True)

    set_up_logs("error")
    rehearsals = {
        each.id: Rehearsal(each.settings.bindings, each.model, time.time(), partial(say, each.id), shows_all)
        for each in plants
    }
    with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(listening.listen(read, rehearsals, seconds, rebirth, ready))
    for id, rehearsal in rehearsals.items():
        print(f"\n{printable(id)}: " + "\n".join(map(printable, rehearsal.summary())))
