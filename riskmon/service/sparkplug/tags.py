"""A plant's figures as the tags of a Sparkplug device, from what the daemon publishes on its own topics."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import orjson

from riskmon.model.units import parse_time
from riskmon.monitor.alarms.table import MODE_KINDS
from riskmon.monitor.messages import LEVELS, Topic
from riskmon.service.sparkplug.payloads import BAD, GOOD, Tag
from riskmon.service.sparkplug.schema import DataType

_FIGURES = {
    "Probability": "probability",
    "Criticity": "criticity",
    "Frequency per year": "frequency_per_year",
    "Added risk": "added_risk",
}
_DATES = {"Danger date": "danger_date", "Budget date": "budget_date"}


def mode_of(topic: Topic) -> str | None:
    """The mode whose tags a topic bears on."""
    kind, _, subject = topic.name.partition(".")
    if topic.kind == "alarms" and kind in MODE_KINDS:
        return subject
    return topic.name if topic.kind == "risk" else None


def plant_tags(
    retained: Mapping[Topic, bytes], plant: str, modes: Collection[str], with_summary: bool
) -> list[Tag]:
    def read(kind: Any, name: str = "") -> dict[str, Any]:
        found: dict[str, Any] = orjson.loads(retained.get(Topic(plant, kind, name), b"{}"))
        return found

    tags = list(_summary_tags(read("summary"))) if with_summary else []
    for mode in modes:
        level = max(
            LEVELS.index(read("alarms", f"{kind}.{mode}").get("level", LEVELS[0])) for kind in MODE_KINDS
        )
        tags += _mode_tags(mode, read("risk", mode), level)
    return tags


def _summary_tags(summary: Mapping[str, Any]) -> Iterator[Tag]:
    quality, doubts = GOOD if summary else BAD, summary.get("doubts")
    yield Tag(
        "Alarm level", DataType.INT32, LEVELS.index(summary["alarm_level"]) if summary else None, quality
    )
    yield Tag("Unacknowledged", DataType.INT32, summary.get("unacknowledged"), quality)
    yield Tag("Next danger date", DataType.DATE_TIME, _milliseconds(summary.get("next_danger_date")), quality)
    yield Tag("In doubt", DataType.BOOLEAN, None if doubts is None else bool(doubts), quality)
    yield Tag("Doubts", DataType.STRING, None if doubts is None else ", ".join(doubts), quality)


def _mode_tags(mode: str, risk: Mapping[str, Any], level: int) -> Iterator[Tag]:
    """A mode that cannot be assessed has bad tags, since a good null would say that no danger is foreseen."""
    folder, quality = f"Modes/{mode}", GOOD if risk else BAD
    for name, key in _FIGURES.items():
        yield Tag(f"{folder}/{name}", DataType.DOUBLE, risk.get(key), quality)
    # An increase with no bound is null in JSON, which a SCADA might show as 0.
    increase = math.inf if risk and risk["increase"] is None else risk.get("increase")
    yield Tag(f"{folder}/Increase", DataType.DOUBLE, increase, quality)
    yield Tag(f"{folder}/Band", DataType.STRING, risk.get("band"), quality)
    for name, key in _DATES.items():
        yield Tag(f"{folder}/{name}", DataType.DATE_TIME, _milliseconds(risk.get(key)), quality)
    yield Tag(f"{folder}/Alarm level", DataType.INT32, level)


def _milliseconds(date: Mapping[str, Any] | None) -> int | None:
    return max(0, round(parse_time(date["time"]).timestamp() * 1000)) if date and date["time"] else None
