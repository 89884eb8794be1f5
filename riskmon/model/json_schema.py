"""The JSON Schema that editors check models with. `python -m riskmon.model.json_schema` prints it."""

import json
from typing import Any

from riskmon.model.quantities import FORMS, OPERATIONS
from riskmon.model.schema import Model
from riskmon.model.uncertainty import PLACES

# pydantic leaves these bounds under its own names when a validator wraps the type. A number may be a
# name or a coefficient, so two branches of a union can both match.
_KEYWORDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "oneOf": "anyOf"}


def model_schema() -> dict[str, Any]:
    schema = _as_written(Model.model_json_schema(by_alias=True))
    schema["required"].remove("name")  # a file's name stands for it
    properties = schema["properties"]
    properties["horizon"]["default"], properties["hold"]["default"] = "365d", "24h"
    for named in (properties["modes"], properties["circumstances"]):
        named["additionalProperties"] = {"anyOf": [named["additionalProperties"], {"type": "null"}]}
    for section in ("actions", "circumstances", "common_causes", "structures", "parameters"):
        properties[section]["type"] = ["object", "null"]
    _allow_uncertain_figures(schema["$defs"])
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _allow_uncertain_figures(definitions: dict[str, Any]) -> None:
    """The schema itself never sees a distribution or a parameter's name, which are replaced by their
    means."""
    definitions["Uncertain"] = {
        "description": "The name of a parameter, a distribution, or arithmetic on these.",
        "anyOf": [
            {"type": "string", "pattern": "^[^0-9.+-]"},
            {"type": "object", "propertyNames": {"enum": [*FORMS, *OPERATIONS]}, "maxProperties": 1},
        ],
    }
    for law, keys in PLACES.items():
        holders = ("Mode", "CommonCause") if "" in keys else (law.title().replace("_", ""),)
        for figures in (definitions[holder]["properties"] for holder in holders):
            for key in figures.keys() & {key or law for key in keys}:
                notes = {
                    note: figures[key].pop(note)
                    for note in ("description", "default")
                    if note in figures[key]
                }
                figures[key] = {"anyOf": [figures[key], {"$ref": "#/$defs/Uncertain"}]} | notes


def _as_written(schema: Any) -> Any:
    """An unquoted number serves as text, and a title or a null default tells an editor nothing."""
    if isinstance(schema, list):
        return [_as_written(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    kept = {
        _KEYWORDS.get(key, key): _as_written(value)
        for key, value in schema.items()
        if not (key == "title" and isinstance(value, str)) and not (key == "default" and value is None)
    }
    if kept.get("type") == "string" and not kept.keys() & {"enum", "const", "pattern"}:
        kept["type"] = ["string", "number"]
    return kept


if __name__ == "__main__":
    print(json.dumps(model_schema(), indent=1))
