"""Measurements for load sharing: what is sent (`MeasurementPayload`), and what the adviser takes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Annotated, Any

from pydantic import ValidationError, WithJsonSchema

from riskmon.model.control import Control, Quantity, Series
from riskmon.model.document import explain
from riskmon.model.errors import EventError, quoted, unknown
from riskmon.model.fields import Reference, Section
from riskmon.model.units import MINUTE, describe_duration, parse_age

MOST_AHEAD = 5 * MINUTE
MOST_PROBLEMS = 5


class MeasurementPayload(Section):
    """The measured states of a process, and what it is expected to have to supply."""

    states: dict[Reference, Quantity]
    """Every state of the model's `control` section."""
    demands: dict[Reference, Series] = {}
    """A forecast for each step from `at` on. Where it ends, the model's usual profile takes over."""
    at: Annotated[Any, WithJsonSchema({"type": "string", "examples": ["2000h"]})] = None
    """An age or an RFC 3339 time; by default the time of arrival."""


@dataclass(frozen=True, slots=True)
class Measurement:
    at: float
    """The plant's age, in seconds."""
    states: Mapping[str, float]
    demands: Mapping[str, tuple[float, ...]]

    def misfits(self, control: Control) -> Iterator[str]:
        for kind, given, known in (
            ("state", self.states, control.states),
            ("demand", self.demands, control.demands),
        ):
            yield from (unknown(kind, name, known) for name in given if name not in known)
        yield from (f"state {quoted(name)} is missing" for name in control.states if name not in self.states)


def check_measurement(data: Any, control: Control, origin: datetime | None, arrival: float) -> Measurement:
    """One JSON object as a measurement of this process. Raises EventError."""
    if not isinstance(data, Mapping):
        raise EventError(f"a measurement is a JSON object, not {quoted(data)}")
    try:
        payload = MeasurementPayload.model_validate(data)
    except ValidationError as error:
        found = explain(error, MeasurementPayload)
        raise _refusal(f"{quoted('.'.join(map(str, path)))}: {text}" for path, text in found) from None
    try:
        at = arrival if payload.at is None else parse_age(payload.at, origin)
    except ValueError as error:
        raise EventError(f'"at": {error}') from None
    if at > arrival + MOST_AHEAD:
        raise EventError(f'"at" is {describe_duration(at - arrival)} ahead of the clock; the limit is 5 min')
    # Nothing is measured in the future: the sender's clock is a little fast.
    measurement = Measurement(round(min(at, arrival), 6), payload.states, payload.demands)
    if any(measurement.misfits(control)):
        raise _refusal(measurement.misfits(control))
    return measurement


def check_order(last: Measurement | None, measurement: Measurement) -> None:
    """Raises EventError."""
    if last is not None and measurement.at < last.at:
        raise EventError(
            f"the measurement is {describe_duration(last.at - measurement.at)} older than the last"
        )


def _refusal(problems: Iterator[str]) -> EventError:
    return EventError("; ".join(islice(problems, MOST_PROBLEMS)))
