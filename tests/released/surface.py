"""Describes riskmon's public surface as a set of lines, through public doors only.

Each line is one promise, such as "this route takes that parameter". A release's lines are kept in
`surface/`, and must all still hold. So anything may be added or moved, and nothing may go.
"""

import dataclasses
import inspect
import io
import json
import re
import sys
import typing
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import riskmon
from tests.support.daemons import PROJECTOR
from tests.support.files import CONFIG, ROOT
from tests.support.waiting import wait_for

FOLDER = Path(__file__).parent
_NESTING = r"\.(and|or|xor|not|of|lost_if)\b"


def run_command(*arguments):
    """What the installed `riskmon` command prints. It must succeed."""
    [command] = entry_points(group="console_scripts", name="riskmon")
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with patch.object(sys, "argv", ["riskmon", *map(str, arguments)]), redirect_stdout(out):
        try:
            command.load()()
        except SystemExit as end:
            assert not end.code, arguments
    return out.buffer.getvalue().decode()


def _calls(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters):
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} in place {place + 1}"
        else:
            yield f"{name} takes {each.name} by keyword"
        if each.default is not each.empty:
            yield f"{name} has {each.name}={each.default!r} by default"
    needed = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"{name} needs only ({', '.join(needed)})"


def _fields(path, shape, above=()):
    """A result's fields by their path, since the classes below it are not public."""
    if dataclasses.is_dataclass(shape) and shape not in above:
        for name, kind in typing.get_type_hints(shape).items():
            yield f"{path}.{name}"
            yield from _fields(f"{path}.{name}", kind, (*above, shape))
    for inner in typing.get_args(shape):
        yield from _fields(path, inner, above)


def library():
    for name in riskmon.__all__:
        yield name
        value = getattr(riskmon, name)
        if inspect.isfunction(value) or name == "Plant":
            yield from _calls(name, value)
        elif issubclass(value, Exception):
            yield from (f"{name} is a kind of {base.__name__}" for base in value.__mro__[1:-2])
        if name == "Plant" or dataclasses.is_dataclass(value):
            yield from _fields(name, value)
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if not method.startswith("_"):
                    yield from _calls(f"{name}.{method}", function)
    yield from (f"Model.{name}" for name in riskmon.Model.model_fields)
    try:
        riskmon.load_model(ROOT / "tests" / "models" / "invalid" / "cycle.yaml")
    except riskmon.ModelError as error:
        yield from _fields("ModelError.problems", type(error.problems[0]))


def commands():
    overview = run_command("--help")
    yield from _flags("riskmon", overview)
    for command in re.findall(r"^  (\w+)  ", overview.partition("Commands:")[2], re.MULTILINE):
        yield f"riskmon {command}"
        yield from _flags(f"riskmon {command}", run_command(command, "--help"))


def _flags(command, usage):
    for names, value in re.findall(r"^  (-[-\w]+(?:(?:, | / )-[-\w]+)*)( \S)?", usage, re.MULTILINE):
        for flag in re.findall(r"-[-\w]+", names):
            yield f"{command} {flag}{' VALUE' if value else ''}"


def _schema_keys(path, schema, document, above=()):
    """The keys of a JSON Schema, and the words that each may be."""
    # Gates nest in gates, so a model's keys have paths without number. The first levels show them all.
    if not isinstance(schema, dict) or len(re.findall(_NESTING, path)) > 1:
        return
    if (reference := schema.get("$ref")) and reference not in above:
        target = document
        for step in reference.split("/")[1:]:
            target = target.get(step, {})
        yield from _schema_keys(path, target, document, (*above, reference))
    yield from (f"{path} may be {word}" for word in schema.get("enum", ()) if isinstance(word, str))
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _schema_keys(f"{path}.{name}", inner, document, above)
    for choice in ("anyOf", "oneOf", "allOf", "prefixItems"):
        for inner in schema.get(choice, ()):
            yield from _schema_keys(path, inner, document, above)
    yield from _schema_keys(f"{path}[]", schema.get("items"), document, above)
    yield from _schema_keys(f"{path}.*", schema.get("additionalProperties"), document, above)


def _keys(path, value):
    """The keys of a JSON value."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield f"{path}.{name}"
            yield from _keys(f"{path}.{name}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(f"{path}[]", inner)


def model_keys():
    document = json.loads((ROOT / "docs" / "model.schema.json").read_text("utf-8"))
    return _schema_keys("model", document, document)


def printed_json():
    for command in ("assess", "analyze"):
        printed = run_command(command, PROJECTOR, "--at", "2000h", "--json")
        yield from _keys(f"riskmon {command} --json: ", json.loads(printed))


PLANTS = [
    PROJECTOR,
    {"model": str(CONFIG / "water-network.yaml"), "id": "water"},
    {"model": str(CONFIG / "connectivity.yaml"), "id": "graph"},
]


def routes(daemon):
    document = daemon.http.get("/openapi.json").json()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield (route := f"{method.upper()} {path}")
            for parameter in operation.get("parameters", ()):
                yield f"{route} takes {parameter['name']}"
                if not parameter["required"]:
                    yield f"{route} can do without {parameter['name']}"
            for name, part in (
                ("body", operation.get("requestBody", {})),
                ("answer", operation["responses"].get("200", {})),
            ):
                schema = part.get("content", {}).get("application/json", {}).get("schema")
                yield from _schema_keys(f"{route} {name}", schema, document)


def topics(daemon):
    document = daemon.http.get("/asyncapi.json").json()
    for operation in document["operations"].values():
        channel = document["channels"][operation["channel"]["$ref"].rpartition("/")[2]]
        retained = ", retained" if operation["bindings"]["mqtt"]["retain"] else ""
        yield f"{channel['address']}: {operation['action']}{retained}"
        for message in channel["messages"].values():
            yield from _schema_keys(f"{channel['address']} payload", message["payload"], document)


def traffic(daemon, client, receiver):
    """What a fault really brings, since a schema could promise a key that is no longer sent."""
    client.publish("riskmon/projector/events", {"mode": "fan_stuck", "state": "present", "id": "1"})
    client.publish("riskmon/projector/events", {"mode": "no such mode", "state": "present"})
    awaited = {
        "projector/risk/bulb_burnt": lambda risk: risk["revision"] == 1 and risk["safing"],
        "projector/summary": lambda summary: summary["revision"] == 1,
        "projector/alarms/danger.bulb_burnt": lambda alarm: alarm["safing"],
        "projector/rejected": bool,
        "water/control": bool,
    }
    for topic, condition in awaited.items():
        yield from _keys(f"riskmon/{topic} ", client.wait(f"riskmon/{topic}", condition))
    yield f"riskmon/_status/default {client.wait('riskmon/_status/default')}"

    headers, body = wait_for(lambda: [each for each in receiver.requests if b"unplug" in each[1]])[0]
    yield from (f"webhook header {name.lower()}" for name in headers if name.lower().startswith("webhook"))
    yield from _keys("webhook ", json.loads(body))

    for path in ("projector/events", "projector/evidence", "projector/model", "graph/structures"):
        yield from _keys(f"GET {path} ", daemon.get(path))
    yield from (f"GET {path} answers {daemon.status_of(path)}" for path in ("/", "/healthz", "/readyz"))


def metrics(daemon):
    def exposed():
        text = daemon.http.get("/metrics").text
        return 'outcome="delivered"' in text and "riskmon_event_latency_seconds_count 0" not in text and text

    text = wait_for(exposed, "a delivery to be counted")
    for name, kind in re.findall(r"^# TYPE (riskmon_\w+) (\w+)", text, re.MULTILINE):
        yield f"{name} is a {kind}"
    for name, labels in re.findall(r"^(riskmon_\w+)\{(.*)\} ", text, re.MULTILINE):
        yield from (f"{name} has the label {label}" for label in re.findall(r'(\w+)="', labels))


def offline():
    parts = library, commands, model_keys, printed_json
    return {part.__name__: set(part()) for part in parts}


def online(serve, listen, mosquitto, receiver):
    webhook = {"url": receiver.url, "secret": "a secret"}
    daemon = serve(plants=PLANTS, mqtt=mosquitto.url, webhook=webhook)
    return {
        "routes": set(routes(daemon)),
        "topics": set(topics(daemon)),
        "traffic": set(traffic(daemon, listen(mosquitto.port), receiver)),
        "metrics": set(metrics(daemon)),
    }
