"""Putting a config's plants in place, at the start and at each reload."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import structlog

from riskmon.engine.assessment import assess_mode
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.model.tree import Tree
from riskmon.monitor.alarms.table import AlarmTable
from riskmon.monitor.messages import Topic
from riskmon.service.config import Config
from riskmon.service.mqtt.topics import Routes
from riskmon.service.store.database import Database
from riskmon.service.worker.load_sharing import withdraw
from riskmon.service.worker.loop import Worker
from riskmon.service.worker.running_plant import RunningPlant, catch_up, restore

log = structlog.get_logger()


@dataclass(frozen=True)
class Fleet:
    config: Config
    models: dict[str, CompiledModel]
    """By plant. Plants whose models have the same content share one."""

    @property
    def routes(self) -> Routes:
        mqtt = self.config.settings.mqtt
        return Routes(mqtt.prefix, self.config.plants.values(), alone=mqtt.is_embedded)


def compile_fleet(config: Config, old: Fleet | None = None) -> Fleet:
    """Raises LimitError for a model that cannot be compiled."""
    by_hash = {compiled.tree.hash: compiled for compiled in old.models.values()} if old else {}
    by_identity: dict[int, CompiledModel] = {}
    for model in {id(plant.model): plant.model for plant in config.plants.values()}.values():
        content = Tree(model).hash
        if content not in by_hash:
            by_hash[content] = compiled = CompiledModel(model, progress=_log_progress)
            forecast = Forecast(compiled)
            for mode in compiled.tree.monitored:
                forecast.curve(mode, 0.0)
            assess_mode(forecast, mode, 0.0, None)  # loads the kernels, so that a standby is ready too
        by_identity[id(model)] = by_hash[content]
    return Fleet(config, {plant.id: by_identity[id(plant.model)] for plant in config.plants.values()})


def _log_progress(text: str) -> None:
    log.debug("compiling", step=text)


def prepare(database: Database, fleet: Fleet, running: Mapping[str, RunningPlant]) -> dict[str, RunningPlant]:
    """The fleet's stations: those running that have not changed, and new ones. It only reads."""
    settings, stations = fleet.config.settings, {}
    for plant in fleet.config.plants.values():
        compiled, old = fleet.models[plant.id], running.get(plant.id)
        same = old and (old.config.settings, old.config.rules) == (plant.settings, plant.rules)
        if old and same and old.monitor.state.forecast.compiled is compiled:
            stations[plant.id] = old
        else:
            stations[plant.id] = restore(database, plant, compiled, settings.group, settings.age, time.time())
    return stations


def install(worker: Worker, fleet: Fleet, stations: dict[str, RunningPlant]) -> None:
    """On the worker's thread. If it raises StoreUnavailable, nothing has changed."""
    scheduler, running = worker.scheduler, worker.scheduler.stations
    new = [station for id, station in stations.items() if running.get(id) is not station]
    for station in new:  # events may have come since it was prepared
        old = running.get(station.config.id)
        if old is not None:
            catch_up(station.monitor.state, station.journal, old.monitor.state.revision)
    for id, old in running.items():
        if stations.get(id) is not old:
            _hand_over(worker, old, stations.get(id))
    scheduler.stations, worker.ingest.routes = stations, fleet.routes
    worker.maintenance.retention = fleet.config.settings.retention
    for station in new:
        id, state = station.config.id, station.monitor.state
        scheduler.out.saved |= {(id, key): value for key, value in station.unsaved.items()}
        if state.orphans or state.revision >= station.snapshot_due or id in running:
            scheduler.out.saved[id, "snapshot"] = station.snapshot()
        for warning in state.warnings():
            log.warning(warning, plant=id)
        scheduler.read_clock(station)
        station.monitor.open(scheduler.out)
        if station.load_sharing is None:
            withdraw(station.monitor, scheduler.out)
        if station.gap and id not in running:
            worker.missed(station.gap, [station])
        station.forget_unbound_signals()
        scheduler.finish([station])
        worker.beat = time.monotonic()


def _hand_over(worker: Worker, old: RunningPlant, new: RunningPlant | None) -> None:
    out, monitor = worker.scheduler.out, old.monitor
    worker.scheduler.read_clock(old)
    worker.scheduler.forget(old)
    kept = new.monitor.tree.monitored if new else {}
    out.retained |= {Topic(monitor.id, "risk", mode): b"" for mode in monitor.modes if mode not in kept}
    if old.load_sharing and not (new and new.load_sharing):
        out.retained[Topic(monitor.id, "control")] = b""
    if new is None:
        monitor.alarms.keep_only(lambda kind, subject: False, out)
        out.retained[Topic(monitor.id, "summary")] = b""
        out.saved[monitor.id, "group"] = None
        return
    if new.monitor.clock.start == monitor.clock.start:
        new.monitor.clock = monitor.clock
    new.monitor.alarms = AlarmTable(monitor.id, new.monitor.clock, monitor.alarms.by_id.values())
    new.monitor.inherit_silences(monitor)
    if old.load_sharing and new.load_sharing:
        new.load_sharing.inherit(old.load_sharing)
    new.signals, new.pruning, new.unsaved["skew"] = old.signals, old.pruning, new.monitor.clock.skew
