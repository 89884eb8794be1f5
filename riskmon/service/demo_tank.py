"""The demo's second story: a storage tank with a planned bypass, a symptom, and the findings that explain
it."""

import asyncio
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson
from pydantic import TypeAdapter

from riskmon.model.units import format_time
from riskmon.monitor.messages import Risk
from riskmon.monitor.risk_wording import describe_risks
from riskmon.service.daemon import Daemon
from riskmon.service.demo import invite, say, until_ready
from riskmon.service.mqtt.sender import send_event

PAUSE = 2.0
"""Between two scenes, in seconds."""


def _scenes() -> list[tuple[str, dict[str, Any]]]:
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(hours=3)
    period = {"at": format_time(start), "until": format_time(start + timedelta(hours=12))}
    return [
        (
            "Maintenance plans to bypass the inlet valve for 12 hours. Nothing is wrong yet, but the job"
            " would use up the risk budget.",
            {"id": "WO-118", "mode": "inlet_valve_stuck", "state": "out_of_service", **period},
        ),
        (
            "Before the job, the trip is tried and does not act. That is a symptom: nobody knows why yet.",
            {"id": "trip-test", "observed": "trip_fails", "state": "present"},
        ),
        (
            "A fitter checks the likeliest cause. The valve closes, so suspicion moves on.",
            {"id": "valve-check", "mode": "inlet_valve_stuck", "state": "absent"},
        ),
        (
            "Both level switches are found dead, of one cause. That explains it.",
            {"id": "switch-check", "mode": "level_switches[all]", "state": "found"},
        ),
    ]


async def narrate(daemon: Daemon) -> None:
    await until_ready(daemon)
    for story, event in _scenes():
        say(f"\n{story}\nOn riskmon/tank/events: {orjson.dumps(event).decode()}\n")
        reply = await send_event(daemon.config.settings.mqtt, "tank", event | {"answer": True})
        risks = map(TypeAdapter(Risk).validate_python, reply.risks.values())
        say("\n".join(f"  {line}" for line in describe_risks(risks)))
        await asyncio.sleep(PAUSE)
    invite(daemon, "tank post_watch started", "tank 'level_switches[all]' repaired", "tank --retract WO-118")
