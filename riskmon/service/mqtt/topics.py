"""Topic names, and which plant each incoming topic is for."""

from collections.abc import Collection, Iterable

from riskmon.monitor.messages import Topic
from riskmon.monitor.signals.bindings import has_wildcards, wildcards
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
        self._exact: dict[str, dict[str, None]] = {}
        self._wild: dict[str, dict[str, None]] = {}
        self.devices: dict[str, dict[str, None]] = {}
        """The plants that have bindings on each Sparkplug node or device."""
        self.filters = {f"{prefix}/+/events"} if alone else set()
        self.plants: set[str] = set()
        for plant in plants:
            self.plants.add(plant.id)
            if not alone:
                self.filters.add(f"{prefix}/{plant.id}/events")
            if plant.model.control is not None:
                self.filters.add(f"{prefix}/{'+' if alone else plant.id}/measurements")
            for binding in plant.settings.bindings:
                if binding.sparkplug:
                    self.devices.setdefault(binding.address, {})[plant.id] = None
                for each in binding.filters:
                    (self._wild if has_wildcards(each) else self._exact).setdefault(each, {})[plant.id] = None
                    self.filters.add(each)

    def addressed(self, topic: str) -> tuple[str, str]:
        """The plant and the last level of one of riskmon's own topics; else two empty texts."""
        plant, _, kind = topic.removeprefix(self._start).partition("/")
        return (plant, kind) if topic.startswith(self._start) else ("", "")

    def plants_of(self, topic: str) -> list[str]:
        """The plants that a message may bring an event to."""
        plant, kind = self.addressed(topic)
        if kind == "events":
            return [plant] if plant in self.plants else []
        return sorted(self.bound(topic))

    def bound(self, topic: str) -> Collection[str]:
        """The plants that have a binding on a topic."""
        found = self._exact.get(topic, {})
        for topic_filter, plants in self._wild.items():
            if wildcards(topic_filter, topic) is not None:
                found = found | plants
        return () if found and self.addressed(topic)[1] in ("events", "measurements") else found
