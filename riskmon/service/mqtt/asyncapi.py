"""The MQTT topics as an AsyncAPI 3 document, with schemas generated from the payloads' own classes."""

import re
from importlib.metadata import version
from typing import Any, Literal

from pydantic import TypeAdapter

from riskmon.control.advice import Advice
from riskmon.model.event_payloads import EventPayload
from riskmon.model.measurements import MeasurementPayload
from riskmon.monitor.messages import Acceptance, AlarmReport, Rejection, Risk, Summary
from riskmon.service.mqtt.topics import qos_of

Direction = Literal["in", "out", "retained"]

TOPICS: dict[str, tuple[str, Direction, Any, str]] = {
    "events": ("{plant}/events", "in", EventPayload | list[EventPayload], "Reports, plans and retractions."),
    "risk": ("{plant}/risk/{mode}", "retained", Risk, "A monitored mode's assessment."),
    "summary": ("{plant}/summary", "retained", Summary, "The highest criticity and the next danger date."),
    "alarms": ("{plant}/alarms/{alarm}", "retained", AlarmReport, "An alarm's state."),
    "measurements": (
        "{plant}/measurements",
        "in",
        MeasurementPayload,
        "States and demands, for load sharing.",
    ),
    "control": ("{plant}/control", "retained", Advice, "Load-sharing advice."),
    "accepted": ("{plant}/accepted", "out", Acceptance, "Answers the events that ask for it."),
    "rejected": ("{plant}/rejected", "out", Rejection, "What was refused, and why."),
    "marker": ("_marker/{group}", "out", dict[str, int | str], "Sent to itself, to notice dropped messages."),
    "status": (
        "_status/{group}",
        "retained",
        Literal["online", "offline"],
        "Plain text. Also the last will.",
    ),
}


def asyncapi_document(prefix: str) -> dict[str, Any]:
    wanted: Any = [(name, "validation", TypeAdapter(shape)) for name, (_, _, shape, _) in TOPICS.items()]
    payloads, shared = TypeAdapter.json_schemas(wanted, ref_template="#/components/schemas/{model}")
    channels, operations = {}, {}
    for name, (address, direction, _, meaning) in TOPICS.items():
        kind = "text/plain" if name == "status" else "application/json"
        channels[name] = {
            "address": f"{prefix}/{address}",
            "description": meaning,
            "parameters": {parameter: {} for parameter in re.findall(r"{(\w+)}", address)},
            "messages": {name: {"contentType": kind, "payload": payloads[name, "validation"]}},
        }
        operations[name] = {
            "action": "receive" if direction == "in" else "send",
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {
                "mqtt": {"qos": qos_of(prefix, f"{prefix}/{address}"), "retain": direction == "retained"}
            },
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "riskmon", "version": version("riskmon")},
        "channels": channels,
        "operations": operations,
        "components": {"schemas": shared["$defs"]},
    }
