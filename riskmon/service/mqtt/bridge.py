"""Between the MQTT session and the worker: messages one way, acknowledgements and refusals the other."""

import orjson
import structlog

from riskmon.monitor.alarms.rules import CRITICAL
from riskmon.monitor.messages import Topic
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.mqtt.topics import topic_name
from riskmon.service.notes import GroupNotes
from riskmon.service.worker import Handled, Worker

log = structlog.get_logger()


class Bridge:
    """The session's listener. It feeds the worker, and turns what befalls the session into alarms."""

    def __init__(
        self, prefix: str, session: MqttSession, worker: Worker, notes: GroupNotes, metrics: Metrics
    ) -> None:
        self._prefix, self._worker, self._notes, self._metrics = prefix, worker, notes, metrics
        self._session = session

    def take(self, messages: list[Message]) -> None:
        self._worker.take_messages(messages)

    def confirmed(self, mark: int) -> None:
        self._worker.confirm_receipts(mark)

    def connected(self, session_kept: bool) -> None:
        self._metrics.connections.labels("kept" if session_kept else "new").inc()
        if not session_kept:
            if self._notes.get("session"):
                self._worker.report_missed("the broker has lost the session")
            self._worker.confirm_receipts(None)  # Packet ids start again.
        self._notes.set("session", True)
        self._worker.announce("broker", 0, "The broker is connected again.")

    def disconnected(self, cause: str, rival: bool) -> None:
        summary = f"No connection to the broker ({cause}): diagnoses are not coming in."
        self._worker.announce("broker", CRITICAL, summary)
        if rival:
            self._worker.report_missed("another client seems to use this daemon's client id")

    def answer(self, handled: Handled) -> None:
        """Tell of what was refused, and acknowledge the messages."""
        for rejection in handled.rejections:
            log.warning(
                "event rejected", plant=rejection.plant, topic=rejection.topic, reason=rejection.reason
            )
            topic = topic_name(self._prefix, Topic(rejection.plant, "rejected"))
            if len(topic) < 2000 and "+" not in topic and "#" not in topic:
                self._session.notify(topic, orjson.dumps(rejection))
        self._session.acknowledge(handled.messages, handled.receipts_mark)
