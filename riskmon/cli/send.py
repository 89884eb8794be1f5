import re
import sys
import uuid
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskmon.cli.options import ConfigFile
from riskmon.model.errors import InputError

if TYPE_CHECKING:
    from riskmon.service.mqtt.sender import Reply

NOT_CONFIRMED = 3
"""The exit status when --confirm is given and no monitor answers. A refusal gives 1."""

_PERIOD = (("from", "at"), ("until", "until"))


def _text(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def send(
    plant: Annotated[str, typer.Argument(metavar="PLANT")],
    mode: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A mode, an action or a circumstance.")
    ] = None,
    state: Annotated[
        str | None,
        typer.Argument(
            metavar="[STATE]",
            help="Of a mode: present, found, absent, tested, repaired, unknown, out_of_service or in_service."
            " Of an action: started, applied or reverted. Of a circumstance: on or off.",
        ),
    ] = None,
    mqtt: Annotated[str | None, _text("URL", "[default: mqtt://127.0.0.1:1883]")] = None,
    config: ConfigFile = None,
    at: Annotated[str | None, _text("AGE|TIME", "When it began, or will; by default now.")] = None,
    ahead: Annotated[str | None, _text("DURATION", "The same, counted from now.", "--in")] = None,
    until: Annotated[str | None, _text("AGE|TIME", "When an outage or a circumstance ends.")] = None,
    lasts: Annotated[str | None, _text("DURATION", "The same, counted from its start.", "--for")] = None,
    await_return: Annotated[
        bool, typer.Option("--await-return", help="The outage goes on, overdue, until `in_service` is sent.")
    ] = False,
    probability: Annotated[float | None, _text("P", "How sure a `present` is.")] = None,
    coverage: Annotated[float | None, _text("C", "The share of faults that a check would reveal.")] = None,
    continuing: Annotated[
        bool, typer.Option("--continuing", help="An `absent` holds until the next report.")
    ] = False,
    observed: Annotated[
        bool, typer.Option("--observed", help="The mode was seen as a symptom; infer its causes.")
    ] = False,
    candidates: Annotated[
        list[str] | None,
        _text("NAME", "Another candidate: one of them was observed. May be repeated.", "--or"),
    ] = None,
    load: Annotated[float | None, _text("NUMBER", "The mode's load, in the place of a state.")] = None,
    retract: Annotated[str | None, _text("ID", "Take back the event with this id.")] = None,
    retract_seq: Annotated[int | None, _text("N", "Take back the event with this number.")] = None,
    as_json: Annotated[str | None, _text("JSON", "Any event, written out.", "--event")] = None,
    id: Annotated[str | None, _text("ID", "The event's id; by default a new one.", "--id")] = None,
    source: Annotated[str | None, _text("NAME", "The diagnoser's name.")] = None,
    comment: Annotated[str | None, _text("TEXT", "Kept with the event.")] = None,
    confirm: Annotated[
        bool,
        typer.Option("--confirm", help="Exit with 3 unless a monitor says that it has stored the event."),
    ] = False,
) -> None:
    """Publish an event, and show what the monitor makes of it."""
    import asyncio

    from riskmon.cli.flags import config_source
    from riskmon.model.event_payloads import check_payload
    from riskmon.model.fields import as_name, check_name
    from riskmon.service.config import read_settings
    from riskmon.service.mqtt.client import new_loop
    from riskmon.service.mqtt.sender import send_event

    forms = [form for form in (mode, retract, retract_seq, as_json) if form is not None]
    if len(forms) != 1 or (mode is not None and (state is None) == (load is None)):
        raise typer.BadParameter(
            "give a NAME with its STATE or --load; or --retract, --retract-seq or --event"
        )
    if mode is None and (observed or candidates):
        raise typer.BadParameter("--observed and --or go with a NAME")
    if until is not None and lasts is not None:
        raise typer.BadParameter("give --until or --for, not both")
    if at is not None and ahead is not None:
        raise typer.BadParameter("give --at or --in, not both")
    if ahead is not None:
        at = _later(None, ahead, "--in")
    try:
        plant = check_name(as_name(plant))
    except ValueError as error:
        raise InputError(f"plant: {error}") from None
    if mode is not None:
        event = _report(mode, state, observed, candidates or [])
    elif as_json is not None:
        event = _written_out(as_json)
    else:
        event = {"retract": retract if retract_seq is None else {"seq": retract_seq}}
    given = {
        "load": load,
        "at": at,
        "until": until if lasts is None else _later(at or event.get("at"), lasts, "--at and --for"),
        "confirm": await_return or None,
        "probability": probability,
        "coverage": coverage,
        "continuing": continuing or None,
        "id": id,
        "source": source,
        "comment": comment,
        "answer": confirm or None,
    }
    event |= {key: value for key, value in given.items() if value is not None}
    # The id comes first, since a refusal quotes only the start of its event.
    event = {"id": uuid.uuid4().hex[:16]} | event
    if (read := check_payload(event).id) is None:
        raise InputError('"id" is blank')
    event["id"] = read
    settings = read_settings(config_source(config, mqtt=mqtt)).mqtt
    with asyncio.Runner(loop_factory=new_loop) as runner:
        reply = runner.run(send_event(settings, plant, event))
    if reply.is_taken:
        print("\n".join(_describe(plant, event, reply)))
        return
    print(f'The broker has the event, but no monitor of plant "{plant}" has answered.', file=sys.stderr)
    if confirm:
        raise typer.Exit(NOT_CONFIRMED)


def _report(name: str, state: str | None, observed: bool, candidates: list[str]) -> dict[str, Any]:
    """The state tells what kind of thing is named."""
    from riskmon.model.event_payloads import STATES_OF

    if state is None:
        return {"mode": name}
    if observed or candidates:
        return {"observed": {"or": [name, *candidates]} if candidates else name, "state": state}
    key = next((key for key, states in STATES_OF.items() if state.strip().lower() in states), "mode")
    return {key: name, "state": state}


def _written_out(text: str) -> dict[str, Any]:
    from riskmon.model.event_payloads import parse_json

    if not isinstance(event := parse_json(text), dict):
        raise InputError("--event takes one JSON object")
    return event


def _later(start: Any, duration: str, flags: str) -> str:
    """The moment at which a duration ends, as a time or as an age, like its start. That is now if None."""
    from riskmon.model.units import format_duration, format_time, parse_age, parse_duration

    try:
        seconds = parse_duration(duration)
        if start is None:
            return format_time(datetime.now(UTC) + timedelta(seconds=seconds))
        try:
            return format_duration(parse_duration(start) + seconds)
        except ValueError:
            epoch = datetime.fromtimestamp(0, UTC)
            return format_time(epoch + timedelta(seconds=parse_age(start, epoch) + seconds))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{flags}: {error}") from None


def _describe(plant: str, event: dict[str, Any], reply: "Reply") -> list[str]:
    from pydantic import TypeAdapter

    from riskmon.monitor.messages import Risk
    from riskmon.monitor.risk_wording import describe_risks
    from riskmon.monitor.wording import printable

    known_as = f"id {event['id']}" + (f", event {reply.acceptance.seq}" if reply.acceptance else "")
    again = (
        " It had been sent before, and counts once."
        if reply.acceptance and reply.acceptance.duplicate
        else ""
    )
    risks = map(TypeAdapter(Risk).validate_python, reply.risks.values())
    lines = [printable(f"{plant}: {_gist(event)} ({known_as}).{again}"), *describe_risks(risks)]
    if not reply.is_assessed:
        lines.append("The monitor is still working out the figures. They will show on the dashboard.")
    return lines


def _gist(event: dict[str, Any]) -> str:
    from riskmon.model.event_payloads import check_payload
    from riskmon.model.phrases import describe_cause

    state = str(event.get("state", "")).lower().replace("_", " ")
    if (named := event.get("retract")) is not None:
        return f"event {named['seq'] if isinstance(named, dict) else named} is retracted"
    if (observed := check_payload(event).observed) is not None:
        return f"{describe_cause(observed)} is observed {state}"
    name = event.get("mode") or event.get("action") or event.get("circumstance")
    period = "".join(f" {word} {event[key]}" for word, key in _PERIOD if event.get(key) is not None)
    period = re.sub(r"\.\d+Z", "Z", period)
    return f"{name} is {state}{period}" if state else f"the load on {name} is {event['load']:g}"
