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
from riskmon.service.fleet import Fleet, compile_fleet
from riskmon.service.metrics import Meters
from riskmon.service.mqtt.client import tls_context
from riskmon.service.mqtt.embedded import EmbeddedBroker
from riskmon.service.notifiers.dispatch import make_senders
from riskmon.service.store.database import Deposed, StoreUnavailable
from riskmon.service.store.opening import open_database
from riskmon.service.term import Term, off_loop, outlive
from riskmon.service.watchdog import tell_systemd

HUNG_AFTER = 300.0
"""Longer than any compilation within its budget."""
_FIXED = ("mqtt", "data", "store", "group", "webhook", "alertmanager", "log_level")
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
    def __init__(self, source: ConfigSource, config: Config, resources: ExitStack) -> None:
        """Takes the store and checks the broker's port. Raises InputError."""
        self._source, self.config = source, config
        settings = config.settings
        tls_context(settings.mqtt)  # a standby must not learn of a bad file only when it takes over
        make_senders(settings)
        self._database = open_database(settings, writing=True)
        self._broker = EmbeddedBroker(settings.mqtt.address.port) if settings.mqtt.is_embedded else None
        if self._broker:
            resources.callback(self._broker.stop)
        self.term: Term | None = None
        self.stop = asyncio.Event()
        self._fleet: Fleet | None = None
        self._waiting_for: tuple[Literal["starting", "standby"], str] = (
            "starting",
            "the plants are being loaded",
        )
        self._logged = ""
        self._reload_error: str | None = None
        self._changing = asyncio.Lock()
        self.meters = meters = Meters(lambda: self.term.core.schedule.stations.values() if self.term else ())
        meters.expect(config.plants)
        meters.active.labels(settings.group).set_function(lambda: self.term is not None)
        meters.ready.labels(settings.group).set_function(lambda: self.status().ready)
        meters.broker.set_function(lambda: bool(self.term and self.term.link.is_subscribed))
        meters.store.set_function(self._store_is_available)

    def _store_is_available(self) -> bool:
        return self.term.core.trouble is None if self.term else self._waiting_for[0] == "standby"

    def status(self) -> Status:
        term = self.term
        problems = list(term.problems().values()) if term else [self._waiting_for[1]]
        outboxes = term.dispatch.outboxes if term else {}
        endpoints = {name: EndpointStatus(outbox.waiting, outbox.error) for name, outbox in outboxes.items()}
        role = "active" if term else self._waiting_for[0]
        group = self.config.settings.group
        return Status(group, role, not problems, problems, endpoints, self._reload_error, time.time())

    @property
    def is_hung(self) -> bool:
        return self.term is not None and self.term.silence > HUNG_AFTER

    async def run(self) -> None:
        """Until `stop` is set."""
        async with asyncio.TaskGroup() as tasks:
            watching, serving = tasks.create_task(self._watch()), tasks.create_task(self._serve())
            await outlive([watching, serving], self.stop)
            tell_systemd("STOPPING=1")
            await asyncio.wait([serving], timeout=None if self.term else 0)
            watching.cancel()
            serving.cancel()
        with suppress(TimeoutError):
            await asyncio.wait_for(off_loop(self._database.close), 2)

    async def _serve(self) -> None:
        async with self._changing:
            self._fleet = await off_loop(compile_fleet, self.config)
        while not self.stop.is_set():
            try:
                await self._serve_a_term()
            except* Deposed:
                log.warning("another daemon of the group has taken over")
            except* StoreUnavailable as errors:
                self._wait("starting", f"the store is unavailable: {errors.exceptions[0]}")
            ended, self.term = self.term, None
            if ended and not self.stop.is_set():
                await ended.wait_for_core()
            await asyncio.sleep(0 if self.stop.is_set() else 0.25)

    async def _serve_a_term(self) -> None:
        if not await off_loop(self._database.lead, self.config.settings.group):
            return self._wait("standby", "this daemon is a standby: another of its group is active")
        self._waiting_for = "starting", "the plants are being loaded"
        async with self._changing:
            assert self._fleet is not None
            term = Term(self._database, self._fleet, self.meters)
            await term.open()
            gc.collect()
            gc.freeze()  # or each full collection would walk the whole fleet, and pause the next event
            if self._broker:
                await off_loop(self._broker.start)
            self.term, self._logged = term, ""
        log.info("monitoring", plants=len(self.config.plants), store=self._database.name)
        try:
            await term.run(self.stop)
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
                await asyncio.sleep(0.5)  # a supervisor may be stopping it and us together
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
                if self.term:
                    await self.term.reload(fleet)
            except (InputError, StoreUnavailable) as error:
                self._reload_error = str(error)
                self.meters.reloaded.set(0)
                log.error("reload refused; the old models and config run on", cause=self._reload_error)
                raise
            self.config, self._fleet, self._reload_error = config, fleet, None
            self.meters.reloaded.set(1)
            self.meters.expect(config.plants)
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
