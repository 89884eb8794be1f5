"""riskmon as a Sparkplug host application, which hears the metrics that bindings name."""

import time
from collections.abc import Callable, Collection, Iterable

import aiomqtt
import structlog

from riskmon.monitor.signals.table import DeviceReport
from riskmon.service.config import PlantConfig
from riskmon.service.mqtt.connection import Connection, Message
from riskmon.service.settings import MqttSettings, SparkplugSettings
from riskmon.service.sparkplug.link import TICK, Link, milliseconds_now
from riskmon.service.sparkplug.nodes import Nodes
from riskmon.service.sparkplug.payloads import (
    REBIRTH,
    Tag,
    encode,
    read_state,
    state_payload,
    state_topic,
    topic_for,
)
from riskmon.service.sparkplug.schema import DataType

log = structlog.get_logger()


class Host(Link):
    """Turns the messages of edge nodes into reports on their bound metrics.

    With no `host_id` in its settings it publishes no STATE, which is how the listening command uses it.
    """

    def __init__(
        self,
        mqtt: MqttSettings,
        settings: SparkplugSettings,
        client_id: str,
        report: Callable[[list[DeviceReport]], None],
        is_able: Callable[[], bool] = lambda: True,
    ) -> None:
        super().__init__(mqtt, client_id, is_able)
        self._may_ask, self._report = settings.rebirth, report
        self._state_topic = state_topic(settings.host_id) if settings.host_id else None
        self._nodes = Nodes(settings.reorder_timeout)
        self._signals: set[tuple[str, ...]] = set()
        self._wanted: set[str] = set()
        self._since = 0
        self._owes_state = False
        self._tick_due = 0.0

    def follow(self, plants: Iterable[PlantConfig]) -> None:
        bound = [
            (p.id, each, each.sparkplug) for p in plants for each in p.settings.bindings if each.sparkplug
        ]
        self._nodes.follow(metric for _, _, metric in bound)
        old, self._signals = self._signals, set()
        for id, binding, metric in bound:
            self._signals.add(key := (id, binding.address, binding.test, binding.template))
            if key not in old:  # Only a birth gives the value of a metric that does not change.
                self._nodes.by_name[metric.group, metric.node].wants_birth = True
        self._wanted = self._nodes.filters | ({self._state_topic} if self._state_topic and bound else set())

    def _filters(self) -> Collection[str]:
        return self._wanted

    def _will(self) -> aiomqtt.Will | None:
        self._since, self._owes_state = milliseconds_now(), True
        if self._state_topic is None:
            return None
        return aiomqtt.Will(self._state_topic, state_payload(False, self._since), qos=1, retain=True)

    def _take(self, message: Message) -> None:
        if message.topic == self._state_topic:
            state = read_state(message.payload)  # The will of an earlier connection may come after this one.
            self._owes_state = self._owes_state or (state is not None and not state[0])
        elif (
            not message.retained
        ):  # Sparkplug retains nothing else, and an old birth would pass for a live node.
            self._send(self._nodes.take(message.topic, message.payload, message.received))

    def _work(self, connection: Connection) -> bool:
        now = time.monotonic()
        if self._owes_state and self._state_topic:
            self._owes_state = False
            connection.publish(self._state_topic, state_payload(True, self._since), retain=True)
        if now >= self._tick_due:
            self._tick_due = now + TICK / 2
            self._send(self._nodes.pass_time(now))
            for node in self._nodes.by_name.values() if self._may_ask else ():
                if node.may_ask(now):
                    log.info("asking for a rebirth", group=node.group, node=node.name)
                    request = encode([Tag(REBIRTH, DataType.BOOLEAN, True)], milliseconds_now())
                    connection.publish(topic_for(node.group, "NCMD", node.name), request, retain=False, qos=0)
        return True

    def _dropped(self, cause: str) -> None:
        self._send(self._nodes.lose(f"there is no Sparkplug connection ({cause})"))

    def _send(self, reports: list[DeviceReport]) -> None:
        if reports:
            self._report(reports)
