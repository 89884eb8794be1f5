"""Topic names, and which plant each incoming topic is for."""

from collections.abc import Iterable, Iterator

from riskmon.monitor.messages import Topic
from riskmon.monitor.signals.bindings import Binding, wildcards
from riskmon.service.config import PlantConfig


def topic_name(prefix: str, topic: Topic) -> str:
    return f"{prefix}/{topic.plant}/{topic.kind}" + (f"/{topic.name}" if topic.name else "")


def status_topic(prefix: str, group: str) -> str:
    return f"{prefix}/_status/{group}"


def marker_topic(prefix: str, group: str) -> str:
    return f"{prefix}/_marker/{group}"


def qos_of(prefix: str, topic_filter: str) -> int:
    """Measurements come at QoS 0, so that a broker keeps none while we are away, to pass for new later."""
    return 0 if topic_filter.startswith(f"{prefix}/") and topic_filter.endswith("/measurements") else 1


class Routes:
    """The filters that a fleet subscribes to, and the plants that each message is for."""

    def __init__(self, prefix: str, plants: Iterable[PlantConfig], alone: bool) -> None:
        """`alone`: no other group uses the broker, so an event for an unknown plant is a mistake."""
        self._start = f"{prefix}/"
        self._exact: dict[str, list[tuple[str, Binding]]] = {}
        self._wild: dict[str, list[tuple[str, Binding]]] = {}
        self.filters = {f"{prefix}/+/events"} if alone else set()
        self.plants: set[str] = set()
        for plant in plants:
            self.plants.add(plant.id)
            if not alone:
                self.filters.add(f"{prefix}/{plant.id}/events")
            if plant.model.control is not None:
                self.filters.add(f"{prefix}/{'+' if alone else plant.id}/measurements")
            for binding in plant.settings.bindings:
                table = self._wild if "+" in binding.topic or "#" in binding.topic else self._exact
                table.setdefault(binding.topic, []).append((plant.id, binding))
                self.filters.add(binding.topic)

    def addressed(self, topic: str) -> tuple[str, str]:
        """The plant and the last level of one of riskmon's own topics; else two empty texts."""
        plant, _, kind = topic.removeprefix(self._start).partition("/")
        return (plant, kind) if topic.startswith(self._start) else ("", "")

    def plants_of(self, topic: str) -> list[str]:
        """The plants that a message may bring an event to."""
        plant, kind = self.addressed(topic)
        if kind == "events":
            return [plant] if plant in self.plants else []
        return sorted({plant for plant, _, _ in self.bound(topic)})

    def bound(self, topic: str) -> Iterator[tuple[str, Binding, list[str]]]:
        """Each binding that matches, with its plant and what its wildcards stand for."""
        yield from ((plant, binding, []) for plant, binding in self._exact.get(topic, ()))
        for topic_filter, bindings in self._wild.items():
            if (matched := wildcards(topic_filter, topic)) is not None:
                yield from ((plant, binding, matched) for plant, binding in bindings)
