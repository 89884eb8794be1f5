"""The latest payload of each retained topic, shared by MQTT and the HTTP streams. It lives on the event loop.

A follower queues the names of topics, not their payloads. So a slow one skips to the latest payload of
each, and its backlog can never be longer than the list of topics.
"""

from collections.abc import Callable, Mapping

from riskmon.monitor.messages import Topic


class Follower:
    """One reader of the cache: of all its topics, or of one plant's."""

    def __init__(self, wake: Callable[[], None], plant: str | None = None) -> None:
        self.wake, self.plant = wake, plant
        self.pending: dict[Topic, None] = {}


class RetainedCache:
    """The retained payloads as they now stand, and the followers to tell when one changes."""

    def __init__(self) -> None:
        self.payloads: dict[Topic, bytes] = {}
        self.followers: set[Follower] = set()
        self.layout = 0
        """Counts the times that a topic has come or gone."""

    def post(self, retained: Mapping[Topic, bytes]) -> None:
        for topic, payload in retained.items():
            self.layout += not payload or topic not in self.payloads
            if payload:
                self.payloads[topic] = payload
            else:
                self.payloads.pop(topic, None)
        for follower in self.followers:
            for topic in retained:
                if follower.plant in (None, topic.plant):
                    follower.pending[topic] = None
            if follower.pending:
                follower.wake()

    def follow(self, follower: Follower) -> None:
        """Queue every current topic for a follower, and then each change, until it leaves `followers`."""
        follower.pending.update(
            (topic, None) for topic in self.payloads if follower.plant in (None, topic.plant)
        )
        self.followers.add(follower)

    def next_for(self, follower: Follower) -> tuple[Topic, bytes]:
        """An empty payload means that the topic is withdrawn."""
        del follower.pending[topic := next(iter(follower.pending))]
        return topic, self.payloads.get(topic, b"")
