"""Clearing what the broker still holds for plants, modes and bindings that are gone."""

from collections.abc import Iterable

from riskmon.monitor.messages import Topic
from riskmon.service.mqtt.session import MqttSession
from riskmon.service.mqtt.topics import topic_name
from riskmon.service.notes import GroupNotes
from riskmon.service.retained import RetainedCache


class StaleTopics:
    """Notes the group's retained topics and subscriptions, so that they are cleared even after a restart."""

    def __init__(
        self,
        prefix: str,
        session: MqttSession,
        retained: RetainedCache,
        notes: GroupNotes,
        plants: Iterable[str],
    ) -> None:
        self._prefix, self._session, self._retained, self._notes = prefix, session, retained, notes
        self._topics = set(notes.get("topics", ()))
        self._layout = -1
        session.stale_filters = set(notes.get("filters", ())) - session.filters
        if notes.get("running"):  # The last daemon may have published this alarm, and could not note it.
            self._topics.update(topic_name(prefix, Topic(plant, "alarms", "store")) for plant in plants)

    def update(self) -> None:
        """A topic is forgotten only once the broker has confirmed all that was published."""
        session = self._session
        if self._layout != self._retained.layout or (session.stale_topics and session.is_flushed):
            current = {topic_name(self._prefix, topic) for topic in self._retained.payloads}
            self._topics = current if session.is_flushed else current | self._topics
            session.stale_topics, self._layout = self._topics - current, self._retained.layout
            self._notes.set("topics", sorted(self._topics))
            self._notes.set("filters", sorted(session.filters | session.stale_filters))
