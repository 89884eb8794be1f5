"""What the daemon asks of a payload and of an event, beyond what the model does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from riskmon.formats.event_files import decode_payload
from riskmon.model.errors import EventError, quoted
from riskmon.model.event_payloads import check_event, items_of
from riskmon.model.events import PLANNABLE, Event, aimed, as_received
from riskmon.model.units import describe_age, describe_duration
from riskmon.monitor import counters
from riskmon.monitor.state import MAX_AHEAD, PlantState
from riskmon.service.store.journal import Journal
from riskmon.service.store.retention import Pruning
from riskmon.service.worker.running_plant import RunningPlant

MAX_PAYLOAD_BYTES = 2**20
MAX_EVENTS = 10_000
"""In one payload."""


class Checked(NamedTuple):
    """An event that has passed its checks, with what its sender said beside it."""

    event: Event
    is_dated: bool
    counter: int | None


def check_size(payload: bytes) -> None:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise EventError(f"the payload has {len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")


def parse_payload(payload: bytes) -> list[Any]:
    """Raises EventError."""
    check_size(payload)
    items = items_of(decode_payload(payload))
    if len(items) > MAX_EVENTS:
        raise EventError(f"the payload has {len(items):,} events; the limit is {MAX_EVENTS:,}")
    return items


def check_live(plant: RunningPlant, item: Any) -> Checked:
    """One event of the live feed, in JSON form. The plant's clock must have been read. Raises EventError."""
    monitor, clock = plant.monitor, plant.monitor.clock
    item, counter = counters.split_counter(item)
    event = check_event(item, monitor.tree, clock.origin, clock.age)
    is_dated = item.get("at") is not None
    if event.at > clock.age + MAX_AHEAD and event.kind not in PLANNABLE:
        if event.at > clock.age + clock.held + MAX_AHEAD:
            raise EventError(
                f'"at" is {describe_duration(event.at - clock.age)} ahead of the clock, and the limit is'
                f" 5 minutes; the plant's age is {describe_age(clock.age)}"
            )
        # The sender agrees with a step of our clock that is still held, so it means the present.
        event, is_dated = replace(event, at=clock.age), False
    is_new = counter is not None and f"{counters.STATE_PREFIX}{event.source}" not in plant.facts
    if is_new and len(plant.facts) > counters.MOST_COUNTERS:
        raise EventError(f'more than {counters.MOST_COUNTERS:,} sources of this plant send a "counter"')
    check_unsealed(monitor.state, plant.pruning, event)
    return Checked(as_received(event, clock.age), is_dated, counter)


def check_unsealed(state: PlantState, pruning: Pruning, event: Event) -> Event:
    """Refuse an event that is dated among reports which the retention has deleted."""
    for part in state.forecast.evidence.spread(event) if pruning.sealed and event.kind != "retract" else ():
        if event.at < (sealed := pruning.sealed_until(part.track)):
            raise EventError(
                f"the reports on {quoted(part.subject)} before age {describe_age(sealed)} are past the"
                " retention, so an event cannot be slotted in among them; date it later"
            )
    return event


def aim(
    retraction: Event, journal: Journal, state: PlantState, pruning: Pruning, newer: Sequence[Event] = ()
) -> Event:
    """A retraction with its target filled in. `newer` are numbered events that are not journaled yet.

    Raises EventError unless it names exactly one event, which the retention has not sealed in.
    """
    if retraction.value is None:
        stored = journal.latest_by_id([retraction.subject], state.revision)[retraction.subject]
        pending = [event for event in newer if event.id == retraction.subject]
    else:
        seq = int(retraction.value)
        stored = journal.page(seq - 1, 1, upto=min(seq, state.revision)) if seq <= state.revision else []
        pending = [event for event in newer if event.seq == seq]
    found = aimed(retraction, [*(entry.event for entry in stored), *pending])
    assert found.details.target is not None
    kind, subject, at, _ = found.details.target
    if at < pruning.sealed_until(Event(kind, subject, at).track):
        raise EventError('"retract": the reports around that event are past the retention')
    return found
