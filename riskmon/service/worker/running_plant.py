"""One plant in the daemon, and how it is rebuilt from the store."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import structlog

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.folding.archive import LostRecord
from riskmon.engine.sources.parameters import Parameters
from riskmon.model.errors import InputError, quoted
from riskmon.model.units import HOUR, describe_age, format_time, parse_time
from riskmon.monitor import counters
from riskmon.monitor.alarms.lifecycle import NEVER, Alarm
from riskmon.monitor.alarms.rules import WARNING
from riskmon.monitor.alarms.table import AlarmTable, stored_alarms
from riskmon.monitor.clock import LARGE_STEP, LONG_ABSENCE, AgeClock
from riskmon.monitor.messages import Outputs
from riskmon.monitor.monitor import Monitor
from riskmon.monitor.signals.table import SignalTable
from riskmon.monitor.state import PlantState
from riskmon.service.clock import Clock
from riskmon.service.config import PlantConfig
from riskmon.service.store.database import Database
from riskmon.service.store.journal import GAP, LAST, Entry, Journal, read_state
from riskmon.service.store.retention import Pruning
from riskmon.service.worker.load_sharing import LoadSharing

DOUBT_PREFIX = "doubt/"
REFUSALS = "refusals"
SNAPSHOT_EVERY = 1000
MOST_BACKLOG = 2500
"""Folding is a chore of quiet moments, until so many events await it."""
EARLIEST_DATE = datetime(2020, 1, 1, tzinfo=UTC).timestamp()
"""A machine whose clock shows less has booted with no date."""

log = structlog.get_logger()


def missed_events(why: str) -> str:
    """The summary of the alarm of that name."""
    return f"Events may have been missed: {why}. Have the diagnosers report again, then acknowledge this."


@dataclass(eq=False)
class RunningPlant:
    """One plant's monitor, with its journal and all else that the worker keeps for it."""

    config: PlantConfig
    monitor: Monitor
    journal: Journal
    pruning: Pruning
    signals: SignalTable
    snapshot_due: int
    """The revision from which a new snapshot is worth writing."""
    waiting_since: float | None = None
    """When the oldest event came whose effects are not all published yet, by the steady clock."""
    unsaved: dict[str, Any] = field(default_factory=dict)
    """The state to store when it is installed."""
    load_sharing: LoadSharing | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """The diagnosers' counters and the number of refusals, under their keys in the store."""
    doubts: dict[str, str] = field(default_factory=dict)
    """The doubts to raise when it is installed, each as its alarm's summary."""

    @property
    def id(self) -> str:
        return self.config.id

    @property
    def advice_due(self) -> float:
        return NEVER if self.load_sharing is None else self.load_sharing.due

    def doubt(self, kind: str, summary: str, out: Outputs) -> None:
        """Raise a doubt that was committed with its messages. Its alarm takes its place in the store."""
        self.monitor.alarms.latch(kind, WARNING, summary, out)
        out.saved[self.id, DOUBT_PREFIX + kind] = None

    def open_signals(self, out: Outputs) -> None:
        evidence, age = self.monitor.state.forecast.evidence, self.monitor.clock.age
        latest = (evidence.latest(track, age) for track in evidence.tracks if track[0] == "state")
        self.signals.open(age, filter(None, latest), self.monitor.alarms, out)

    def resolve_late_events(self) -> None:
        """Call before the forecast is used. Raises StoreUnavailable."""
        self.monitor.state.resolve_late_events(self.journal.reread)


def catch_up(state: PlantState, journal: Journal, upto: int = LAST) -> None:
    for event, arrival, _ in journal.entries(state.revision, upto):
        state.take(event)
        if state.backlog >= MOST_BACKLOG:
            state.resolve_late_events(journal.reread)
            state.fold(arrival)
    state.resolve_late_events(journal.reread)


def rebuilt(
    compiled: CompiledModel, parameters: Parameters, journal: Journal, error: LostRecord, upto: int = LAST
) -> PlantState:
    """A plant's state from its journal alone, with a new archive."""
    log.warning("the plant is rebuilt from its journal", plant=journal.plant, cause=str(error))
    state = PlantState.resume(compiled, None, parameters, journal.record)
    catch_up(state, journal, upto)
    return state


def _caught_up(
    compiled: CompiledModel, parameters: Parameters, snapshot: dict[str, Any] | None, journal: Journal
) -> tuple[PlantState, int]:
    """The plant's state, and the revision of the snapshot that it started from."""
    try:
        state = PlantState.resume(compiled, snapshot, parameters, journal.record)
        resumed = state.revision
        catch_up(state, journal)
    except LostRecord as error:
        if snapshot is None:
            raise
        return rebuilt(compiled, parameters, journal, error), 0
    return state, resumed


def restore(
    database: Database,
    config: PlantConfig,
    compiled: CompiledModel,
    group: str,
    age: float | None,
    clocks: Clock,
) -> RunningPlant:
    """Rebuild a plant from the store, which is only read. `age` is the daemon's default for a first start.

    Raises InputError and StoreUnavailable.
    """
    saved, journal = read_state(database, config.id), Journal(database, config.id, compiled.tree.renames)
    owner = saved.get("group", group)
    if owner != group and database.is_led(owner):
        raise InputError(f"plant {quoted(config.id)} is being monitored by group {quoted(owner)}")
    last = journal.last()
    stored = stored_alarms(saved)
    clock = _clock(config, saved, last, stored, age, clocks.wall())
    parameters = compiled.with_figures(config.settings.figures)
    state, resumed = _caught_up(compiled, parameters, saved.get("snapshot"), journal)
    alarms = AlarmTable(config.id, clock, stored)
    monitor = Monitor(config.id, clock, state, alarms, config.rules, config.settings.sources)
    signals = SignalTable(config.settings.bindings, config.model, saved)
    plant = RunningPlant(
        config, monitor, journal, Pruning(**saved.get("pruning", {})), signals, resumed + SNAPSHOT_EVERY
    )
    plant.load_sharing = LoadSharing.of(monitor, clocks)
    plant.unsaved = {"origin": clock.start, "skew": clock.skew, "group": group, GAP: None}
    moved = "origin" in saved and saved.get("group") != group
    plant.facts = {key: v for key, v in saved.items() if key.startswith((counters.STATE_PREFIX, REFUSALS))}
    plant.doubts = {
        key.removeprefix(DOUBT_PREFIX): text for key, text in saved.items() if key.startswith(DOUBT_PREFIX)
    }
    if gap := saved.get(GAP, "this group has not been monitoring the plant" if moved else None):
        plant.doubts["missed_events"] = missed_events(gap)
    return plant


def _clock(
    config: PlantConfig,
    saved: dict[str, Any],
    last: Entry | None,
    alarms: list[Alarm],
    age: float | None,
    wall: float,
) -> AgeClock:
    start = _start(config, saved.get("origin"), last is not None, age, wall)
    reached, is_guessed = last.arrival if last else 0.0, config.settings.origin is None
    if start != saved.get("origin"):
        return AgeClock(start, 0.0, reached, guessed_until=wall - start + HOUR if is_guessed else 0.0)
    reached = max([reached, saved.get("reached", 0.0), *(alarm.changed for alarm in alarms)])
    # A store of format 1 does not say how long its daemon ran, so any absence is believed.
    absence = LARGE_STEP if saved.get("held") else LONG_ABSENCE if "reached" in saved else NEVER
    had_no_date = is_guessed and start + reached < EARLIEST_DATE
    return AgeClock(start, saved.get("skew", 0.0), reached, absence, reached + HOUR if had_no_date else 0.0)


def _start(
    config: PlantConfig, stored: float | None, has_events: bool, age: float | None, wall: float
) -> float:
    """The origin as a POSIX time: from the config, else as stored, else from the age given."""
    if config.settings.origin is not None:
        start = parse_time(config.settings.origin).timestamp()
        if start > wall and stored is None:
            raise InputError(f"the origin of plant {quoted(config.id)} is in the future")
        if has_events and stored is not None and stored != start:
            raise InputError(
                f"plant {quoted(config.id)} has events that count from the origin"
                f" {format_time(datetime.fromtimestamp(stored, UTC))}, and another origin would"
                f" move them all;"
                " restore that origin, or give the plant a new id"
            )
        return start
    age = age if config.settings.age is None else config.settings.age
    if stored is None:
        if age is None:
            log.warning("no origin or --age is given, so the plant counts as new", plant=config.id)
        return round(wall - (age or 0.0), 3)
    if age is not None and not 0 <= wall - stored - age <= age / 2 + 86400:
        log.info(
            "an age counts at the first start only", plant=config.id, age=describe_age(max(0, wall - stored))
        )
    return stored
