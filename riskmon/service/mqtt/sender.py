"""Sending one event to a running daemon, and hearing what came of it."""

import asyncio
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

import aiomqtt
import orjson

from riskmon.model.errors import EventError, InputError
from riskmon.monitor.messages import Acceptance
from riskmon.service.mqtt.client import make_client, tls_context
from riskmon.service.settings import MqttSettings

PATIENCE = 3.0
PATIENCE_FOR_AN_ANSWER = 10.0
LINGER = 0.5
"""The first news may be of another sender's event, with ours, or its refusal, just behind it."""


@dataclass
class Reply:
    is_taken: bool = False
    """False if no daemon was heard to take it. The broker has it all the same."""
    is_assessed: bool = False
    """False if the figures were still being worked out when the wait ended."""
    risks: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The assessments that followed, by mode."""
    acceptance: Acceptance | None = None
    """For an event that asks for an `answer`. Nothing less shows that such a one is taken."""


async def send_event(settings: MqttSettings, plant: str, event: Mapping[str, Any]) -> Reply:
    """The event has an id. Raises EventError if the daemon refuses it, and InputError if there is no
    broker."""
    base, reply, asks = f"{settings.prefix}/{plant}", Reply(), bool(event.get("answer"))
    ends = ["summary", "risk/+", "rejected", *(["accepted"] if asks else [])]
    try:
        async with make_client(
            settings, tls_context(settings), identifier=f"riskmon-send-{uuid.uuid4().hex[:10]}"
        ) as client:
            await client.subscribe([(f"{base}/{end}", 1) for end in ends])
            await client.publish(f"{base}/events", orjson.dumps(event), qos=1)
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_FOR_AN_ANSWER if asks else PATIENCE) as patience:
                    await _listen(client, event["id"], asks, reply, patience)
    except aiomqtt.MqttError as error:
        raise InputError(
            f"cannot use the broker at {settings.address}: {error}. Start riskmon serve, or name"
            f" one with --mqtt"
        ) from None
    return reply


async def _listen(
    client: aiomqtt.Client, id: str, asks: bool, reply: Reply, patience: asyncio.Timeout
) -> None:
    before, answered, start = -1, -1, asyncio.get_running_loop().time()
    async for message in client.messages:
        try:
            payload = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            continue
        if "reason" in payload:
            if orjson.dumps(id).decode() in payload["event"]:
                raise EventError(f"refused: {payload['reason']}")
            continue
        if "seq" in payload:
            if payload["id"] == id:
                known = (payload[each.name] for each in fields(Acceptance))
                reply.is_taken, reply.acceptance = True, Acceptance(*known)
        elif "mode" not in payload and not payload["modes_waiting"]:
            answered = payload["revision"]
        if message.retain:
            before = max(before, payload.get("revision", -1))
        elif payload.get("revision", -1) > before:
            reply.is_taken |= not asks
            if "mode" in payload:
                reply.risks[payload["mode"]] = payload
        is_done = (
            answered >= reply.acceptance.seq if reply.acceptance else reply.is_taken and answered > before
        )
        if reply.is_assessed or patience.expired():
            continue
        if is_done:
            reply.is_assessed = True
            patience.reschedule(asyncio.get_running_loop().time() + LINGER)
        elif reply.is_taken:  # A monitor is there, so its figures are worth a longer wait.
            patience.reschedule(start + PATIENCE_FOR_AN_ANSWER)
