"""Between the MQTT session and the worker: messages one way, acknowledgements and refusals the other."""

from contextlib import suppress

import orjson
import structlog

from riskmon.monitor.alarms.rules import CRITICAL
from riskmon.monitor.messages import Topic
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.mqtt.topics import Routes, topic_name
from riskmon.service.notes import GroupNotes
from riskmon.service.worker import Fleet, Handled, Worker

MOST_QOS_0_TOPICS = 20
"""How many are remembered for each plant."""

log = structlog.get_logger()


class Bridge:
    """The session's listener. It feeds the worker, and turns what befalls the session into alarms."""

    def __init__(
        self, fleet: Fleet, session: MqttSession, worker: Worker, notes: GroupNotes, metrics: Metrics
    ) -> None:
        self._settings, self._session = fleet.config.settings.mqtt, session
        self._worker, self._notes, self._metrics = worker, notes, metrics
        self._stored_revisions = {id: worker.view(id).revision for id in fleet.models}
        self._at_qos_0: dict[str, list[str]] = notes.get("at_qos_0", {})
        """The topics whose last message came at QoS 0, each with the plants that it is for."""
        self.follow(fleet.routes)
        worker.distrust_packet_ids(bool(notes.get("reuses_packet_ids")))

    def follow(self, routes: Routes) -> None:
        self._routes = routes
        self._session.follow(routes.filters)
        self._note_qos_0({topic: ids for topic in self._at_qos_0 if (ids := routes.plants_of(topic))})

    def take(self, messages: list[Message]) -> None:
        self._worker.take_messages(messages)
        if not (self._settings.queues_qos0 or self._settings.is_embedded):
            for message in messages:
                if (message.packet_id == 0) != (message.topic in self._at_qos_0):
                    self._qos_changed(message)

    def _qos_changed(self, message: Message) -> None:
        if message.packet_id:
            self._note_qos_0({topic: ids for topic, ids in self._at_qos_0.items() if topic != message.topic})
        elif plants := self._routes.plants_of(message.topic):
            known = sum(plants == ids for ids in self._at_qos_0.values())
            if known < MOST_QOS_0_TOPICS:
                self._note_qos_0(self._at_qos_0 | {message.topic: plants})

    def _note_qos_0(self, topics: dict[str, list[str]]) -> None:
        self._at_qos_0 = topics
        self._notes.set("at_qos_0", topics or None)

    def confirmed(self, mark: int) -> None:
        self._worker.confirm_receipts(mark)

    def connected(self, session_kept: bool) -> None:
        self._metrics.connections.labels("kept" if session_kept else "new").inc()
        had_session = self._notes.get("session")
        if not session_kept:
            if had_session:
                self.missed("the broker has lost the session")
            self._worker.confirm_receipts(None)  # Packet ids start again, perhaps on another broker.
            self._notes.set("reuses_packet_ids", None)
            self._worker.distrust_packet_ids(False)
        elif had_session is None:
            self.missed("the broker remembers this daemon, but the store does not: it seems to be a new one")
        elif self._at_qos_0 and not self._settings.queues_qos0:
            self._worker.report_missed(
                "some of this plant's signals are sent at QoS 0, and a broker keeps those while riskmon"
                " is away only if it is set to (see mqtt.queues_qos0)",
                {id for ids in self._at_qos_0.values() for id in ids},
            )
        self._notes.set("session", True)
        self._worker.set_connected(True)
        self._worker.announce("broker", 0, "The broker is connected again.")

    def disconnected(self, cause: str) -> None:
        summary = f"No connection to the broker ({cause}): diagnoses are not coming in."
        self._worker.set_connected(False)
        self._worker.announce("broker", CRITICAL, summary)

    def missed(self, why: str) -> None:
        self._worker.report_missed(why)

    def packet_ids_are_reused(self) -> None:
        self._notes.set("reuses_packet_ids", True)
        self._worker.distrust_packet_ids(True)

    def found_summary(self, message: Message) -> None:
        """A revision is published only after its commit, so a higher one shows that the store has lost it."""
        id, _ = self._routes.addressed(message.topic)
        with suppress(ValueError, TypeError, KeyError):
            published, stored = orjson.loads(message.payload)["revision"], self._stored_revisions[id]
            if published > stored:
                self._worker.report_missed(
                    f"the store holds {stored:,} events of this plant, but {published:,} had been taken in;"
                    " it seems to have been emptied, replaced or cut short",
                    [id],
                )

    def answer(self, handled: Handled) -> None:
        """Tell of what was refused or asked an answer, and acknowledge the messages."""
        for rejection in handled.rejections:
            log.warning(
                "event rejected", plant=rejection.plant, topic=rejection.topic, reason=rejection.reason
            )
            topic = topic_name(self._settings.prefix, Topic(rejection.plant, "rejected"))
            if len(topic) < 2000 and "+" not in topic and "#" not in topic:
                self._session.notify(topic, orjson.dumps(rejection))
        for acceptance in handled.acceptances:
            topic = topic_name(self._settings.prefix, Topic(acceptance.plant, "accepted"))
            self._session.notify(topic, orjson.dumps(acceptance))
        self._session.acknowledge(handled.messages, handled.receipts_mark)
