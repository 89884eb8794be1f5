"""One plant in the daemon, and how it is rebuilt from the store."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import structlog

from riskmon.engine.programs import CompiledModel
from riskmon.model.errors import InputError, quoted
from riskmon.model.units import describe_age, format_time, parse_time
from riskmon.monitor.alarms import NEVER
from riskmon.monitor.bindings import wildcards
from riskmon.monitor.clock import AgeClock
from riskmon.monitor.live import Monitor
from riskmon.monitor.panel import STATE_PREFIX, Panel
from riskmon.monitor.record import Record
from riskmon.service.advice import Advising
from riskmon.service.config import PlantConfig
from riskmon.service.store.database import Database
from riskmon.service.store.journal import GAP, LAST, Journal, read_state
from riskmon.service.store.retention import Pruning

SIGNAL_PREFIX = "signal/"
SNAPSHOT_EVERY = 1000

log = structlog.get_logger()


@dataclass(eq=False)
class Station:
    """Only the core's thread changes it."""

    config: PlantConfig
    monitor: Monitor
    journal: Journal
    pruning: Pruning
    signals: dict[str, dict[str, bool]]
    """For each bound mode, whether each of its signals last showed the fault."""
    snapshot_due: int
    """The revision from which a new snapshot is worth writing."""
    waiting_since: float | None = None
    """When the oldest event came whose effects are not all published yet, by the steady clock."""
    unsaved: dict[str, Any] = field(default_factory=dict)
    advising: Advising | None = None
    gap: str | None = None
    """Why events may have been missed before it was restored."""

    @property
    def advice_due(self) -> float:
        return NEVER if self.advising is None else self.advising.due

    def forget_unbound_signals(self) -> None:
        """A signal that nothing listens to any more must not hold a fault for ever."""
        bindings = self.config.settings.bindings

        def is_bound(key: str) -> bool:
            topic, _, test = key.partition("\n")
            return any(b.test == test and wildcards(b.topic, topic) is not None for b in bindings)

        self.signals = {m: {k: v for k, v in some.items() if is_bound(k)} for m, some in self.signals.items()}

    def settle(self) -> None:
        """Call before the record is used. Raises StoreUnavailable."""
        self.monitor.record.settle(self.journal.reread)

    def snapshot(self) -> dict[str, Any]:
        self.settle()
        record = self.monitor.record
        self.snapshot_due = record.revision + max(SNAPSHOT_EVERY, record.size)
        return record.snapshot()


def catch_up(record: Record, journal: Journal, upto: int = LAST) -> None:
    for entry in journal.entries(record.revision, upto):
        record.take(entry.event)
    record.settle(journal.reread)


def restore(
    database: Database,
    config: PlantConfig,
    compiled: CompiledModel,
    group: str,
    age: float | None,
    wall: float,
) -> Station:
    """Reads only. `age` is the daemon's default for a first start. Raises InputError and StoreUnavailable."""
    state, journal = read_state(database, config.id), Journal(database, config.id)
    owner = state.get("group", group)
    if owner != group and database.is_led(owner):
        raise InputError(f"plant {quoted(config.id)} is being monitored by group {quoted(owner)}")
    last = journal.last()
    start = _start(config, state.get("origin"), last is not None, age, wall)
    alarms = [value for key, value in state.items() if key.startswith(STATE_PREFIX)]
    kept = start == state.get("origin")
    reached = max([last.arrival if last else 0.0, *(alarm["changed"] for alarm in alarms if kept)])
    clock = AgeClock(start, state.get("skew", 0.0) if kept else 0.0, reached)
    record = Record.resume(compiled, state.get("snapshot"))
    resumed = record.revision
    catch_up(record, journal)
    panel = Panel(config.id, clock, alarms)
    monitor = Monitor(config.id, clock, record, panel, config.rules, config.settings.sources)
    signals = {
        key.removeprefix(SIGNAL_PREFIX): v for key, v in state.items() if key.startswith(SIGNAL_PREFIX)
    }
    station = Station(
        config, monitor, journal, Pruning(**state.get("pruning", {})), signals, resumed + SNAPSHOT_EVERY
    )
    station.advising = Advising.of(monitor)
    station.unsaved = {"origin": start, "skew": clock.skew, "group": group, GAP: None}
    moved = "origin" in state and state.get("group") != group
    station.gap = state.get(GAP, "this group has not been monitoring the plant" if moved else None)
    return station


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
