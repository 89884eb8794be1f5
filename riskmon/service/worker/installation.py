"""Putting a fleet's plants in place, at the start and at each reload.

`prepare` does the slow part on any thread, and only reads. `install` then swaps the plants in on the
worker's thread, between two batches of events.
"""

from collections.abc import Mapping

import structlog

from riskmon.monitor.alarms.rules import CRITICAL
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Topic
from riskmon.service.clock import Clock
from riskmon.service.store.database import Database
from riskmon.service.store.gaps import DOWN_PREFIX
from riskmon.service.worker.fleet import Fleet
from riskmon.service.worker.load_sharing import withdraw
from riskmon.service.worker.loop import Loop
from riskmon.service.worker.orphans import ORPHANED, find_orphans
from riskmon.service.worker.running_plant import RunningPlant, catch_up, restore
from riskmon.service.worker.scheduler import Scheduler

log = structlog.get_logger()


def prepare(
    database: Database, fleet: Fleet, running: Mapping[str, RunningPlant], clock: Clock
) -> dict[str, RunningPlant]:
    """The fleet's plants: those that are running and have not changed, and the others rebuilt."""
    settings, plants = fleet.config.settings, {}
    for id, config in fleet.config.plants.items():
        compiled, old = fleet.models[id], running.get(id)
        same = old and (old.config.settings, old.config.rules) == (config.settings, config.rules)
        if old and same and old.monitor.state.forecast.compiled is compiled:
            plants[id] = old
        else:
            plants[id] = restore(database, config, compiled, settings.group, settings.age, clock)
    return plants


def install(loop: Loop, fleet: Fleet, plants: dict[str, RunningPlant]) -> None:
    """If this raises StoreUnavailable, nothing has changed."""
    scheduler, running = loop.scheduler, loop.scheduler.plants
    new = [plant for id, plant in plants.items() if running.get(id) is not plant]
    for plant in new:
        if (old := running.get(plant.id)) is not None:  # Events may have come since it was prepared.
            catch_up(plant.monitor.state, plant.journal, old.monitor.state.revision)
    orphans = find_orphans(loop.writer.database, fleet.config.settings.group, plants, new)
    for id, old in running.items():
        if plants.get(id) is not old:
            _hand_over(scheduler, old, plants.get(id))
    scheduler.out.saved |= orphans.saved
    scheduler.plants, loop.ingest.routes = plants, fleet.routes
    loop.ingest.signals.wake()
    loop.maintenance.retention = fleet.config.settings.retention
    for plant in new:
        _open(scheduler, plant, is_reloaded=plant.id in running)
        if summary := orphans.doubts.get(plant.id):
            with scheduler.changing(plant) as out:
                plant.monitor.alarms.latch(ORPHANED, CRITICAL, summary, out)
        if not running:  # After a reload the plants take their turns, since events are coming in.
            scheduler.finish(plant)
        loop.beat = loop.clock.steady()


def _open(scheduler: Scheduler, plant: RunningPlant, is_reloaded: bool) -> None:
    state, saved = plant.monitor.state, scheduler.out.saved
    renames = plant.monitor.tree.renames
    plant.pruning = plant.pruning.renamed(renames)
    plant.unsaved |= plant.signals.follow_renames(renames)
    saved |= {(plant.id, key): value for key, value in plant.unsaved.items()}
    if state.orphans or is_reloaded:
        plant.snapshot_due = 0
    for warning in state.warnings():
        log.warning(warning, plant=plant.id)
    last_known = plant.monitor.clock.age
    with scheduler.changing(plant) as out:
        if not is_reloaded:
            out.saved[plant.id, f"{DOWN_PREFIX}{last_known}"] = last_known, plant.monitor.clock.age
        plant.monitor.open(out)
        for kind, summary in () if is_reloaded else plant.doubts.items():
            log.warning(summary, plant=plant.id)
            plant.doubt(kind, summary, out)
        if plant.load_sharing is None:
            withdraw(plant.monitor, out)
        plant.open_signals(out)


def _hand_over(scheduler: Scheduler, old: RunningPlant, new: RunningPlant | None) -> None:
    """Withdraw what the new plant will not publish, and give it what the store does not hold."""
    out, monitor = scheduler.out, old.monitor
    scheduler.read_clock(old)
    scheduler.forget(old)
    kept = new.monitor.tree.monitored if new else {}
    out.retained |= {Topic(old.id, "risk", mode): b"" for mode in monitor.modes if mode not in kept}
    if old.load_sharing and not (new and new.load_sharing):
        out.retained[Topic(old.id, "control")] = b""
    if new is None:
        monitor.alarms.keep_only(lambda kind, subject: False, out)
        out.retained[Topic(old.id, "summary")] = b""
        out.saved[old.id, "group"] = None
        return
    if new.monitor.clock.start == monitor.clock.start or new.config.settings.origin is None:
        new.monitor.clock = monitor.clock
    new.monitor.alarms = AlarmTable(old.id, new.monitor.clock, monitor.alarms.by_id.values())
    new.monitor.inherit(monitor)
    if old.load_sharing and new.load_sharing:
        new.load_sharing.inherit(old.load_sharing)
    new.signals.inherit(old.signals)
    new.pruning, new.facts = old.pruning, old.facts
    new.unsaved |= new.monitor.clock.facts()
