"""A plant's bindings, from its config and from its table, checked against its model and its broker."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel, ValidationError

from riskmon.model.document import explain
from riskmon.model.errors import KeyPath, Problem, quoted
from riskmon.model.schema import Model
from riskmon.monitor.signals.bindings import (
    MAX_BINDINGS,
    SPARKPLUG,
    Availability,
    Binding,
    Quality,
    SparkplugMetric,
    wildcards,
)
from riskmon.monitor.signals.review import problem_of
from riskmon.service.settings import MqttSettings

_SECTIONS: dict[str, type[BaseModel]] = {
    "quality": Quality,
    "availability": Availability,
    "sparkplug": SparkplugMetric,
}
_KEYS = [
    *(key for key in Binding.model_fields if key not in (*_SECTIONS, "where")),
    *(f"{name}.{key}" for name, section in _SECTIONS.items() for key in section.model_fields),
]
MOST_PROBLEMS = 100
"""Of one table. One wrong column would otherwise be told of on every row."""


def binding_problems(
    binding: Binding, id: str, model: Model, mqtt: MqttSettings
) -> Iterator[tuple[KeyPath, str]]:
    if problem := problem_of(binding, model):
        yield (), problem
    own_topics = [f"{mqtt.prefix}/{id}/{end}" for end in ("events", "summary", "rejected")]
    for each in binding.filters:
        if mqtt.is_embedded and each.startswith("$"):
            yield ("topic",), "the embedded broker has no topics that start with $"
        if any(wildcards(each, topic) is not None for topic in own_topics):
            yield ("topic",), f"{quoted(each)} also matches riskmon's own topics"
        if each.startswith(f"{SPARKPLUG}/") and not each.startswith(f"{SPARKPLUG}/STATE/"):
            yield ("topic",), 'this is Sparkplug B: bind it by "sparkplug: {group, node, device, metric}"'


def table_bindings(
    path: Path, id: str, model: Model, mqtt: MqttSettings, notices: list[str], problems: list[Problem]
) -> list[Binding]:
    from riskmon.formats.binding_tables import read_binding_table  # Only a config with a table pays for this.

    said: list[str] = []
    found: list[Problem] = []
    bindings = []
    rows = read_binding_table(path, _KEYS, said, found)
    notices += [f"{path}: {text}" for text in said]
    if len(rows) > MAX_BINDINGS:
        problems.append(Problem(f"more than the limit of {MAX_BINDINGS:,} bindings", str(path)))
        return []
    for data, sheet, row in rows:
        try:
            bindings.append(Binding.model_validate(data))
            mistakes = list(binding_problems(bindings[-1], id, model, mqtt))
        except ValidationError as error:
            mistakes = list(explain(error, Binding))
        for keys, message in mistakes:
            element = ": ".join(filter(None, (sheet and f"{sheet} row {row}", ".".join(map(str, keys)))))
            found.append(Problem(message, str(path), None if sheet else row, element or None))
        if len(found) >= MOST_PROBLEMS:
            found.append(Problem(f"the rows after row {row} were not checked", str(path)))
            break
    problems += found
    return bindings
