"""Listening to a broker as a guest, to try bindings out. It uses none of the daemon's sessions."""

import asyncio
import time
import uuid
from collections.abc import Callable, Collection, Mapping

from riskmon.model.errors import InputError
from riskmon.monitor.signals.rehearsal import Rehearsal
from riskmon.monitor.signals.table import DeviceReport
from riskmon.service.config import Config
from riskmon.service.mqtt.connection import Connection, Message
from riskmon.service.mqtt.topics import Routes
from riskmon.service.settings import MqttSettings
from riskmon.service.sparkplug.host import Host
from riskmon.service.sparkplug.link import TICK, Link


class _Guest(Link):
    """A clean session on the bindings' topics."""

    def __init__(
        self, mqtt: MqttSettings, name: str, filters: set[str], take: Callable[[Message], None]
    ) -> None:
        super().__init__(mqtt, name, lambda: True)
        self._wanted, self._on_message = filters, take

    def _filters(self) -> Collection[str]:
        return self._wanted

    def _will(self) -> None:
        return None

    def _take(self, message: Message) -> None:
        self._on_message(message)

    def _work(self, connection: Connection) -> bool:
        return True

    def _dropped(self, cause: str) -> None:
        """`listen` ends when it sees the link's failure."""


async def listen(
    config: Config,
    rehearsals: Mapping[str, Rehearsal],
    seconds: float,
    may_ask: bool,
    ready: Callable[[], None],
) -> None:
    """`may_ask`: whether to ask Sparkplug nodes for a rebirth. Raises InputError if there is no broker."""
    settings, plants = config.settings, [config.plants[id] for id in rehearsals]
    routes, name = Routes(settings.mqtt.prefix, plants, alone=False), f"riskmon-listen-{uuid.uuid4().hex[:6]}"

    def take_message(message: Message) -> None:
        for id in routes.bound(message.topic) if message.payload or not message.retained else ():
            rehearsals[id].take_message(message.topic, message.payload, message.retained, time.time())

    def take_reports(reports: list[DeviceReport]) -> None:
        for report in reports:
            for id in routes.devices.get(report.address, ()):
                rehearsals[id].take_report(report, time.time())

    async def at_once() -> None:
        """A guest takes nobody's session, so it need not wait for the lead."""

    passive = settings.sparkplug.model_copy(update={"host_id": None, "rebirth": may_ask})
    host = Host(passive.mqtt or settings.mqtt, passive, f"{name}-h", take_reports)
    host.follow(plants)
    filters = {each for plant in plants for binding in plant.settings.bindings for each in binding.filters}
    links = host, _Guest(settings.mqtt, name, filters, take_message)
    tasks = [asyncio.create_task(link.run(at_once)) for link in links]
    deadline = None
    try:
        while deadline is None or time.monotonic() < deadline:
            await asyncio.wait(tasks, timeout=TICK, return_when=asyncio.FIRST_EXCEPTION)
            for link, task in zip(links, tasks, strict=True):
                if task.done():
                    task.result()
                if link.failure:
                    raise InputError(f"{link.failure}. Start the broker, or name one with --mqtt")
            if deadline is None and all(link.is_subscribed for link in links):
                deadline = time.monotonic() + seconds
                ready()
            for rehearsal in rehearsals.values():
                rehearsal.pass_time(time.time())
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
