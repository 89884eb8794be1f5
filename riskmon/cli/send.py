import sys
from typing import Annotated, Any

import typer

from riskmon.cli.options import ConfigFile
from riskmon.model.errors import InputError


def send(
    plant: str,
    mode: Annotated[str, typer.Argument(help="A mode, or an action.")],
    state: Annotated[str, typer.Argument(help="present, absent, repaired or unknown; applied or reverted.")],
    mqtt: Annotated[str | None, typer.Option(metavar="URL", help="[default: mqtt://127.0.0.1:1883]")] = None,
    config: ConfigFile = None,
    at: Annotated[str | None, typer.Option(metavar="AGE|TIME", help="The onset; by default now.")] = None,
    probability: Annotated[float | None, typer.Option(min=0, max=1, help="How sure a `present` is.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="The diagnoser's name.")] = None,
) -> None:
    """Publish a diagnosis, or an action, and show what the monitor makes of it."""
    import asyncio

    from pydantic import TypeAdapter

    from riskmon.cli.flags import config_source
    from riskmon.model.event_payloads import check_payload
    from riskmon.model.events import ACTION_STATES
    from riskmon.model.fields import as_name, check_name
    from riskmon.monitor.messages import Risk
    from riskmon.monitor.wording import headline, printable, urgency
    from riskmon.service.config import read_settings
    from riskmon.service.mqtt.client import new_loop
    from riskmon.service.mqtt.sender import send_event

    try:
        plant = check_name(as_name(plant))
    except ValueError as error:
        raise InputError(f"plant: {error}") from None
    subject = "action" if state.strip().lower() in ACTION_STATES else "mode"
    given: dict[str, Any] = {
        subject: mode,
        "state": state,
        "at": at,
        "probability": probability,
        "source": source,
    }
    event = {key: value for key, value in given.items() if value is not None}
    check_payload(event)
    settings = read_settings(config_source(config, mqtt=mqtt)).mqtt
    with asyncio.Runner(loop_factory=new_loop) as runner:
        reply = runner.run(send_event(settings, plant, event))
    if not reply.is_taken:
        print(f'The broker has the event, but no monitor of plant "{plant}" has answered.', file=sys.stderr)
        return
    print(printable(f"{plant}: {mode} is {state.lower()}."))
    for risk in sorted(map(TypeAdapter(Risk).validate_python, reply.risks.values()), key=urgency):
        print(printable(headline(risk.mode, risk, {}, risk.now)))
