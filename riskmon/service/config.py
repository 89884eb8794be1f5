"""Settings from a file, then from RISKMON_* variables, then from flags; and the plants that they name."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from riskmon.formats.loading import format_of, read_document
from riskmon.formats.yaml_reader import read_yaml
from riskmon.model.document import Document, explain
from riskmon.model.errors import KeyPath, ModelError, Problem, quoted, unknown
from riskmon.model.fields import as_text
from riskmon.model.figures import check_figures
from riskmon.model.review import hardly_alarming
from riskmon.model.schema import Model
from riskmon.model.tree import Tree
from riskmon.model.validation import build_model
from riskmon.monitor.alarms.rules import AlarmRules
from riskmon.service.plant_bindings import binding_problems, table_bindings
from riskmon.service.settings import MqttSettings, PlantSettings, Settings

_OTHER_VARIABLES = ("RISKMON_CACHE", "RISKMON_BUDGET_NODES", "RISKMON_BUDGET_SECONDS")
_NOT_ASCII = (
    "the embedded broker fails on a topic whose first character is not ASCII;"
    " start the topic otherwise, or use an outside broker"
)
_FIRST_KEYS = {"mqtt": "url", "http": "listen", "webhook": "url", "alertmanager": "url"}


@dataclass(frozen=True)
class ConfigSource:
    """Where the settings come from. A reload reads all of it again."""

    file: Path | None = None
    models: tuple[Path, ...] = ()
    flags: Mapping[str, tuple[KeyPath, Any]] = field(default_factory=dict)
    """For each flag given, the key that it sets and its value."""
    environment: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class PlantConfig:
    id: str
    model: Model
    settings: PlantSettings
    rules: AlarmRules


@dataclass(frozen=True)
class Config:
    settings: Settings
    plants: dict[str, PlantConfig]
    notices: list[str]


def is_config(path: Path) -> bool:
    data = read_yaml(path).data if format_of(path) == "YAML" and path.is_file() else None
    keys = data.keys() if isinstance(data, dict) else set()
    return "modes" not in keys and bool(keys & Settings.model_fields.keys() - {"format"})


def _keys(section: type[BaseModel]) -> Iterator[KeyPath]:
    for name, info in section.model_fields.items():
        kinds = (info.annotation, *get_args(info.annotation))
        inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
        if name == "notify":  # It is a list, so a variable can only replace the whole of it.
            yield (name,)
        elif name not in ("plants", "tokens", "format"):
            yield from ((name, *key) for key in _keys(inner)) if inner else [(name,)]


def _overrides(source: ConfigSource, notices: list[str]) -> dict[str, tuple[KeyPath, Any]]:
    known = {"_".join(("RISKMON", *map(str, key))).upper(): key for key in _keys(Settings)}
    known |= {f"RISKMON_{section.upper()}": (section, key) for section, key in _FIRST_KEYS.items()}
    found: dict[str, tuple[KeyPath, Any]] = {}
    for name, value in sorted(source.environment.items()):
        if (key := known.get(name.replace("__", "_"))) and value:
            found[name] = key, value.split(",") if key[-1] == "hosts" else value
        elif name.startswith("RISKMON_") and value and name not in _OTHER_VARIABLES:
            notices.append(unknown("variable", name, known))
    return found | dict(source.flags)


def _anchor_paths(data: Any, folder: Path) -> None:
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, dict | list) and key not in ("bindings", "sources", "figures"):
            _anchor_paths(value, folder)
        elif isinstance(value, str) and (key in ("model", "data") or str(key).endswith("_file")):
            with suppress(RuntimeError, ValueError):  # with no such user, it stays as written
                value = str(Path(value).expanduser())
            data[key] = str(folder / value)


def _spelt_out(plant: Any) -> Any:
    """A plant as a mapping, with its model as text even if the file's name is a number."""
    if isinstance(plant, dict):
        plant.update({"model": as_text(plant["model"])} if "model" in plant else {})
        return plant
    return {"model": path} if isinstance(path := as_text(plant), str) else plant


def _document(source: ConfigSource, overrides: dict[str, tuple[KeyPath, Any]]) -> Document:
    document = read_yaml(source.file) if source.file else Document({})
    data = document.data = {} if document.data is None else document.data
    if not isinstance(data, dict) or "modes" in data:
        raise ModelError([Problem("this is not a config; give a model without --config", document.file)])
    for key in [key for key, value in data.items() if value is None]:
        del data[key]
    if isinstance(plants := data.setdefault("plants", []), list):
        plants[:] = [_spelt_out(plant) for plant in plants]
        if source.file:
            _anchor_paths(data, source.file.parent)
        plants += [{"model": str(path)} for path in source.models]
    for (*sections, last), value in overrides.values():
        place = data
        for section in sections:
            if not isinstance(given := place.get(section, {}), dict):
                given = {_FIRST_KEYS[str(section)]: given} if section in _FIRST_KEYS else {}
            place[section] = place = given
        place[last] = value
    return document


def _read_settings(source: ConfigSource, notices: list[str]) -> tuple[Settings | None, Document]:
    overrides = _overrides(source, notices)
    document = _document(source, overrides)
    try:
        return Settings.model_validate(document.data), document
    except ValidationError as error:
        for path, message in explain(error, Settings):
            names = [name for name, (key, _) in overrides.items() if key[: len(path)] == path[: len(key)]]
            problem = Problem(message, element=", ".join(names)) if names else document.problem(path, message)
            document.problems.append(problem)
        return None, document


def read_settings(source: ConfigSource) -> Settings:
    """For commands that need no model. Raises ModelError."""
    settings, document = _read_settings(source, [])
    if settings is None or document.problems:
        raise ModelError(document.problems)
    return settings


def read_config(source: ConfigSource) -> Config:
    """Raises ModelError, with every problem of the settings and of the models."""
    notices: list[str] = []
    settings, document = _read_settings(source, notices)
    problems, listed = document.problems, document.data["plants"]
    trees: dict[Path, Tree] = {}
    paths = (
        [plant.get("model") for plant in listed if isinstance(plant, dict)]
        if isinstance(listed, list)
        else []
    )
    for path in dict.fromkeys(Path(path) for path in paths if isinstance(path, str) and "\0" not in path):
        try:
            model_document = read_document(path)
            trees[path] = Tree(build_model(model_document))
            notices += [text if str(path) in text else f"{path}: {text}" for text in model_document.notices]
        except ModelError as error:
            problems += error.problems
    if not listed:
        problems.append(
            Problem("there is nothing to monitor: name a model, or list plants in a config", document.file)
        )
    plants: dict[str, PlantConfig] = {}
    to_review: dict[tuple[Path, float | None], None] = {}
    # The plants that are well written are checked even when other settings are not.
    known = settings or Settings()
    for index, written in enumerate(listed if isinstance(listed, list) else ()):
        try:
            each = PlantSettings.model_validate(written)
            tree = trees[Path(each.model)]
        except (ValidationError, KeyError):
            continue
        own = {key: getattr(each.alarms, key) for key in each.alarms.model_fields_set} if each.alarms else {}
        plant = PlantConfig(each.id or tree.model.name, tree.model, each, known.alarms.model_copy(update=own))
        found = list(_check_plant(plant, known.mqtt))
        found += [(("figures", *path), message) for path, message in check_figures(each.figures, tree)]
        to_review[Path(each.model), min(plant.rules.criticity_limits().values(), default=None)] = None
        if each.bindings_file:
            more = table_bindings(
                Path(each.bindings_file), plant.id, plant.model, known.mqtt, notices, problems
            )
            plant = replace(plant, settings=each.model_copy(update={"bindings": (*each.bindings, *more)}))
        if plants.setdefault(plant.id, plant) is not plant:
            found.append(
                ((), f'two plants have the id {quoted(plant.id)}; give each its own "id" in a config')
            )
        problems += [document.problem(("plants", index, *path), message) for path, message in found]
    if problems or settings is None:
        raise ModelError(problems)
    if problems := [document.problem(path, message) for path, message in _check_outputs(settings, plants)]:
        raise ModelError(problems)
    notices += _embedded_hazards(settings, plants)
    notices += [
        f"{path}: {text}" for path, limit in to_review for text in hardly_alarming(trees[path], limit)
    ]
    return Config(settings, plants, notices)


def _check_outputs(settings: Settings, plants: Mapping[str, PlantConfig]) -> Iterator[tuple[KeyPath, str]]:
    for index, recipient in enumerate(settings.notify):
        for plant in recipient.plants or ():
            if plant not in plants:
                yield ("notify", index, "plants"), unknown("plant", plant, plants)
    if settings.mqtt.is_embedded and not settings.mqtt.prefix[0].isascii():
        yield ("mqtt", "prefix"), _NOT_ASCII


def _embedded_hazards(settings: Settings, plants: Mapping[str, PlantConfig]) -> Iterator[str]:
    topics = {t for plant in plants.values() for each in plant.settings.bindings for t in each.filters}
    for topic in sorted(topics) if settings.mqtt.is_embedded else ():
        if topic and not topic[0].isascii():
            yield f"{quoted(topic)}: {_NOT_ASCII}"


def _check_plant(plant: PlantConfig, mqtt: MqttSettings) -> Iterator[tuple[KeyPath, str]]:
    if plant.rules.critical > plant.rules.warning:
        yield ("alarms",), '"critical" cannot be longer than "warning"'
    for index, binding in enumerate(plant.settings.bindings):
        for path, message in binding_problems(binding, plant.id, plant.model, mqtt):
            yield ("bindings", index, *path), message
