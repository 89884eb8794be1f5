"""The latest payload of each retained topic, and who follows them. It lives on the event loop.

A follower is owed topics, not messages: one that is slow skips to the latest, and holds no backlog.
"""

from collections.abc import Callable, Mapping

from riskmon.monitor.messages import Topic


class Follower:
    def __init__(self, wake: Callable[[], None], plant: str | None = None) -> None:
        self.wake, self.plant = wake, plant
        self.owed: dict[Topic, None] = {}


class RetainedCache:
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
                    follower.owed[topic] = None
            if follower.owed:
                follower.wake()

    def follow(self, follower: Follower) -> None:
        """It is owed all that there is now. Discard it from `followers` when it is done."""
        follower.owed.update(
            (topic, None) for topic in self.payloads if follower.plant in (None, topic.plant)
        )
        self.followers.add(follower)

    def next_for(self, follower: Follower) -> tuple[Topic, bytes]:
        """An empty payload means that the topic is withdrawn."""
        del follower.owed[topic := next(iter(follower.owed))]
        return topic, self.payloads.get(topic, b"")
