"""Sending one event to a running daemon, and hearing what came of it."""

import asyncio
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import aiomqtt
import orjson

from riskmon.model.errors import EventError, InputError
from riskmon.service.mqtt.client import make_client, tls_context
from riskmon.service.settings import MqttSettings

PATIENCE = 3.0
LINGER = 0.5
"""The first news may be of another sender's event, with ours, or its refusal, just behind it."""


@dataclass
class Reply:
    is_taken: bool = False
    """False if no daemon was heard to take it. The broker has it all the same."""
    risks: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The assessments that followed, by mode."""


async def send_event(settings: MqttSettings, plant: str, event: Mapping[str, Any]) -> Reply:
    """Raises EventError if the daemon refuses it, and InputError if there is no broker."""
    id, base, reply = uuid.uuid4().hex, f"{settings.prefix}/{plant}", Reply()
    try:
        async with make_client(
            settings, tls_context(settings), identifier=f"riskmon-send-{id[:10]}"
        ) as client:
            await client.subscribe([(f"{base}/{end}", 1) for end in ("summary", "risk/+", "rejected")])
            await client.publish(f"{base}/events", orjson.dumps({"id": id, **event}), qos=1)
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE) as patience:
                    await _listen(client, id, reply, patience)
    except aiomqtt.MqttError as error:
        raise InputError(
            f"cannot use the broker at {settings.address}: {error}. Start riskmon serve, or name"
            f" one with --mqtt"
        ) from None
    return reply


async def _listen(client: aiomqtt.Client, id: str, reply: Reply, patience: asyncio.Timeout) -> None:
    revision, lingering = -1, False
    async for message in client.messages:
        try:
            payload = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            continue
        if "reason" in payload:
            if id in payload["event"]:
                raise EventError(f"refused: {payload['reason']}")
        elif message.retain:
            revision = max(revision, payload["revision"])
        elif payload["revision"] > revision:
            reply.is_taken = True
            if "mode" in payload:
                reply.risks[payload["mode"]] = payload
            elif not (payload["modes_waiting"] or lingering or patience.expired()):
                lingering = True
                patience.reschedule(asyncio.get_running_loop().time() + LINGER)
