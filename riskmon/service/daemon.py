"""The daemon's life: start, wait for the lead, serve, reload, stop. If any part dies, all of it does."""

import asyncio
import gc
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Literal

import structlog

from riskmon.model.errors import InputError
from riskmon.service.config import Config, ConfigSource, read_config
from riskmon.service.leader import Leader
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.client import tls_context
from riskmon.service.mqtt.embedded import EmbeddedBroker
from riskmon.service.notifiers.dispatch import make_targets
from riskmon.service.store.database import Deposed, StoreUnavailable
from riskmon.service.store.opening import open_database
from riskmon.service.threads import off_loop, outlive
from riskmon.service.watchdog import tell_systemd
from riskmon.service.worker import Fleet, compile_fleet

HUNG_AFTER = 300.0
"""Longer than any compilation within its budget."""
_FIXED = ("sparkplug", "mqtt", "data", "store", "group", "webhook", "alertmanager", "notify", "log_level")
_FIXED_HTTP = ("listen", "cert_file", "key_file")

log = structlog.get_logger()


@dataclass
class EndpointStatus:
    waiting: int
    error: str | None


@dataclass
class Status:
    group: str
    role: Literal["starting", "standby", "active"]
    ready: bool
    problems: list[str]
    """Why it is not ready."""
    endpoints: dict[str, EndpointStatus]
    reload_error: str | None
    time: float
    """The daemon's clock, as a POSIX time."""


class Daemon:
    """One riskmon process: a standby until it gets its group's lead, and then the home of a `Leader`."""

    def __init__(self, source: ConfigSource, config: Config, resources: ExitStack) -> None:
        """Takes the store and checks the broker's port. Raises InputError."""
        self._source, self.config = source, config
        settings = config.settings
        tls_context(settings.mqtt)  # A standby must not learn of a bad file only when it takes over.
        make_targets(settings)
        self._database = open_database(settings, writing=True)
        self._broker = EmbeddedBroker(settings.mqtt.address.port) if settings.mqtt.is_embedded else None
        if self._broker:
            resources.callback(self._broker.stop)
        self.leader: Leader | None = None
        self.stop = asyncio.Event()
        self._fleet: Fleet | None = None
        self._waiting_for: tuple[Literal["starting", "standby"], str] = (
            "starting",
            "the plants are being loaded",
        )
        self._logged = ""
        self._reload_error: str | None = None
        self._changing = asyncio.Lock()
        self.metrics = metrics = Metrics(lambda: self.leader.worker.monitors() if self.leader else ())
        metrics.expect(config.plants)
        metrics.active.labels(settings.group).set_function(lambda: self.leader is not None)
        metrics.ready.labels(settings.group).set_function(lambda: self.status().ready)
        metrics.broker.set_function(lambda: bool(self.leader and self.leader.session.is_subscribed))
        metrics.store.set_function(self._store_is_available)

    def _store_is_available(self) -> bool:
        return self.leader.worker.store_error is None if self.leader else self._waiting_for[0] == "standby"

    def status(self) -> Status:
        leader = self.leader
        problems = list(leader.problems().values()) if leader else [self._waiting_for[1]]
        outboxes = leader.dispatch.outboxes if leader else {}
        endpoints = {name: EndpointStatus(outbox.waiting, outbox.error) for name, outbox in outboxes.items()}
        role = "active" if leader else self._waiting_for[0]
        group = self.config.settings.group
        return Status(group, role, not problems, problems, endpoints, self._reload_error, time.time())

    @property
    def is_hung(self) -> bool:
        return self.leader is not None and self.leader.worker.silence > HUNG_AFTER

    async def run(self) -> None:
        """Until `stop` is set."""
        async with asyncio.TaskGroup() as tasks:
            watching, serving = tasks.create_task(self._watch()), tasks.create_task(self._serve())
            await outlive([watching, serving], self.stop)
            tell_systemd("STOPPING=1")
            await asyncio.wait([serving], timeout=None if self.leader else 0)
            watching.cancel()
            serving.cancel()
        with suppress(TimeoutError):
            await asyncio.wait_for(off_loop(self._database.close), 2)

    async def _serve(self) -> None:
        async with self._changing:
            self._fleet = await off_loop(compile_fleet, self.config)
        while not self.stop.is_set():
            try:
                await self._lead()
            except* Deposed:
                log.warning("another daemon of the group has taken over")
            except* StoreUnavailable as errors:
                self._wait("starting", f"the store is unavailable: {errors.exceptions[0]}")
            ended, self.leader = self.leader, None
            if ended and not self.stop.is_set():
                await ended.wait_for_worker()
            await asyncio.sleep(0 if self.stop.is_set() else 0.25)

    async def _lead(self) -> None:
        if not await off_loop(self._database.lead, self.config.settings.group):
            return self._wait("standby", "this daemon is a standby: another of its group is active")
        self._waiting_for = "starting", "the plants are being loaded"
        async with self._changing:
            assert self._fleet is not None
            leader = Leader(self._database, self._fleet, self.metrics)
            await leader.open()
            gc.collect()
            gc.freeze()  # Otherwise each full collection would walk the fleet, and pause the next event.
            if self._broker:
                await off_loop(self._broker.start)
            self.leader, self._logged = leader, ""
        log.info("monitoring", plants=len(self.config.plants), store=self._database.name)
        try:
            await leader.run(self.stop)
        finally:
            self._waiting_for = "starting", "this daemon is no longer the active one"
            gc.unfreeze()

    def _wait(self, role: Literal["starting", "standby"], why: str) -> None:
        if why != self._logged:
            (log.info if role == "standby" else log.error)(why)
        self._waiting_for, self._logged = (role, why), why

    async def _watch(self) -> None:
        tell_systemd("READY=1")
        while True:
            if self._broker and self._broker.has_died and not self.stop.is_set():
                await asyncio.sleep(0.5)  # A supervisor may be stopping it and us together.
                if not self.stop.is_set():
                    raise RuntimeError("the embedded broker has died")
            if not self.is_hung:
                tell_systemd("WATCHDOG=1")
            await asyncio.sleep(0.5)

    async def reload(self) -> list[str]:
        """Returns notices. Raises InputError or StoreUnavailable, and then nothing has changed."""
        async with self._changing:
            try:
                config = self._keeping_fixed(await off_loop(read_config, self._source))
                fleet = await off_loop(compile_fleet, config, self._fleet)
                if self.leader:
                    await self.leader.reload(fleet)
            except (InputError, StoreUnavailable) as error:
                self._reload_error = str(error)
                self.metrics.reloaded.set(0)
                log.error("reload refused; the old models and config run on", cause=self._reload_error)
                raise
            self.config, self._fleet, self._reload_error = config, fleet, None
            self.metrics.reloaded.set(1)
            self.metrics.expect(config.plants)
            for notice in config.notices:
                log.warning(notice)
            log.info("reloaded", plants=len(config.plants))
            return config.notices

    def _keeping_fixed(self, config: Config) -> Config:
        old, new = self.config.settings, config.settings
        changed = [key for key in _FIXED if getattr(old, key) != getattr(new, key)]
        changed += [f"http.{key}" for key in _FIXED_HTTP if getattr(old.http, key) != getattr(new.http, key)]
        if old.http.users and not new.http.users and "http.listen" in changed:
            raise InputError(
                "http: the tokens cannot go while the old address is still served; restart instead"
            )
        http = new.http.model_copy(update={key: getattr(old.http, key) for key in _FIXED_HTTP})
        settings = new.model_copy(update={key: getattr(old, key) for key in _FIXED} | {"http": http})
        notices = [f'the change of "{key}" takes effect at the next restart' for key in changed]
        return replace(config, settings=settings, notices=config.notices + notices)
