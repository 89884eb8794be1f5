"""The demo's first story. It is an ordinary MQTT client of the daemon beside it, and prints what it
receives."""

import asyncio
import shutil
import sys
from functools import partial
from pathlib import Path

import orjson
from pydantic import TypeAdapter

from riskmon.monitor.messages import Risk
from riskmon.monitor.wording import describe_probability, headline
from riskmon.service.daemon import Daemon
from riskmon.service.mqtt.client import make_client, tls_context

DIAGNOSIS = b'{"mode": "fan_stuck", "state": "present"}'

say = partial(print, flush=True)


def example_model(name: str) -> Path:
    """A wheel carries its own copy of the checkout's file."""
    packaged = Path(__file__).with_name(f"{name}.yaml")
    return packaged if packaged.exists() else Path(__file__).parents[2] / "config" / packaged.name


async def until_ready(daemon: Daemon) -> None:
    while not daemon.status().ready:  # noqa: ASYNC110
        await asyncio.sleep(0.05)


async def narrate(daemon: Daemon) -> None:
    await until_ready(daemon)
    settings, model = daemon.config.settings, daemon.config.plants["projector"].model
    shown: dict[str, object] = {}
    reader, stage = TypeAdapter(Risk), "before"
    async with make_client(settings.mqtt, tls_context(settings.mqtt), identifier="riskmon-demo") as client:
        say("\nA subscriber to riskmon/projector/risk/+ receives:")
        await client.subscribe("riskmon/projector/risk/+", qos=1)
        async for message in client.messages:
            if not message.payload:
                continue
            risk = reader.validate_json(message.payload)
            gist = orjson.dumps([risk.probability, risk.danger_date, [plan.deadline for plan in risk.safing]])
            if shown.get(risk.mode) != gist:
                shown[risk.mode] = gist
                line = headline(risk.mode, risk, model.actions, risk.now)
                say(f"  {line} (probability now: {describe_probability(risk.probability)})")
            if stage == "before" and len(shown) == 2:
                stage = "diagnosed"
                say(f"\nA diagnoser publishes on riskmon/projector/events:\n  {DIAGNOSIS.decode()}")
                await client.publish("riskmon/projector/events", DIAGNOSIS, qos=1)
                say("\nThe subscriber receives:")
            elif stage == "diagnosed" and risk.revision:
                stage = "playing"
                invite(daemon, "projector unplug applied", "projector fan_stuck repaired")
                say("\nThe subscriber receives:")


def invite(daemon: Daemon, *events: str) -> None:
    """`events` are arguments for `riskmon send`."""
    settings = daemon.config.settings
    broker = "" if settings.mqtt.address.port == 1883 else f" --mqtt mqtt://{settings.mqtt.address}"
    command = (
        Path(sys.argv[0]).resolve()
        if not shutil.which("riskmon") and Path(sys.argv[0]).stem == "riskmon"
        else "riskmon"
    )
    say(f"\nIt stays up until Ctrl-C. Open http://{settings.http.address}/, or in another terminal:")
    say("\n".join(f"  {command} send {event}{broker}" for event in events))
