"""Prometheus metrics. Gauges are read from the daemon at each scrape, so none can outlive its subject."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from riskmon.model.units import YEAR
from riskmon.monitor.monitor import Monitor

OUTCOMES = ("accepted", "duplicate", "unchanged", "rejected")
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

_RISK_GAUGES = {
    "frequency_per_year": "The rate at which a mode's scenarios are being started.",
    "baseline": "Its frequency a year, else its probability, had nothing abnormal happened.",
    "increase": "How many times its baseline a mode's risk is; +Inf when unbounded.",
    "band": "0 green, 1 yellow, 2 orange, 3 red.",
    "added_risk": "The expected number of events that the current spell has added.",
    "risk_budget": "What one spell may add.",
    "time_to_budget_seconds": "0 once the budget is used up; +Inf when it holds.",
    "tolerable_per_year": "What the yearly mean of the frequency may be.",
}


def _risk_families(monitors: Iterable[Monitor]) -> Iterable[GaugeMetricFamily]:
    """A mode has only the series that it has a figure for."""
    families = [
        GaugeMetricFamily(f"riskmon_{name}", meaning, labels=["plant", "mode"])
        for name, meaning in _RISK_GAUGES.items()
    ]
    for monitor in monitors:
        for name, latest in zip(monitor.modes, monitor.increases.latest(), strict=True):
            if latest.band < 0:
                continue
            values: list[float | None] = [
                latest.frequency,
                latest.baseline,
                latest.increase,
                latest.band,
                latest.added,
            ]
            if not math.isnan(latest.frequency):
                mode, left = monitor.tree.modes[name], max(0.0, latest.budget_date - monitor.clock.age)
                values += [
                    mode.risk_budget,
                    mode.risk_budget and left,
                    mode.tolerable and mode.tolerable * YEAR,
                ]
            for family, value in zip(families, values, strict=False):
                if value is not None and not math.isnan(value):
                    family.add_metric([monitor.id, name], value)
    return families


class Metrics(Collector):
    """The daemon's counters and gauges, in a registry of their own."""

    def __init__(self, monitors: Callable[[], Iterable[Monitor]]) -> None:
        self._monitors = monitors
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"riskmon_{name}", meaning, labels, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"riskmon_{name}", meaning, labels, registry=registry)

        self.active = gauge("active", "1 if this daemon is its group's active one.", "group")
        self.ready = gauge("ready", "1 if it is active and taking events in.", "group")
        self.broker = gauge("broker_connected", "1 if connected and subscribed.")
        self.store = gauge("store_available", "1 if the store can be written.")
        self.reloaded = gauge("last_reload_successful", "0 if the files on disk were refused.")
        self.outbox = gauge("outbox_alerts", "Alerts that wait to be delivered.", "target")
        self.endpoint = gauge("endpoint_up", "0 if the last delivery failed.", "target")
        self.connections = counter("broker_connections", "Connections made, by their session.", "session")
        self.deliveries = counter("alert_deliveries", "Attempts to deliver an alert.", "target", "outcome")
        self._events = counter("events", "Events and bound signals received.", "plant", "outcome")
        self.latency = Histogram(
            "riskmon_event_latency_seconds",
            "From an event's arrival until its plant's summary is published.",
            buckets=_BUCKETS,
            registry=registry,
        )
        self.reloaded.set(1)
        registry.register(self)

    def expect(self, plants: Iterable[str]) -> None:
        """A counter that starts at 0 lets Prometheus see its first rise."""
        self.count_events({(plant, outcome): 0 for plant in plants for outcome in OUTCOMES})

    def count_events(self, outcomes: Mapping[tuple[str, str], int]) -> None:
        for labels, count in outcomes.items():
            self._events.labels(*labels).inc(count)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def family(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"riskmon_{name}", meaning, labels=["plant", *labels])

        probability = family("probability", "A monitored mode's probability now.", "mode")
        criticity = family("criticity", "Probability times severity.", "mode")
        left = family("time_to_danger_seconds", "0 when in danger; +Inf when none is foreseen.", "mode")
        level = family("alarm_level", "0 none, 1 warning, 2 critical, 3 danger.", "alarm")
        unacknowledged = family("alarms_unacknowledged", "Alarms that await an acknowledgement.")
        waiting = family("modes_waiting", "Modes that events have changed, and that wait to be assessed.")
        model = family("model_info", "The model in use.", "model_hash")
        for monitor in self._monitors():
            figures = zip(
                monitor.modes, monitor.probabilities.tolist(), monitor.dangers.tolist(), strict=True
            )
            for mode, p, danger in figures:
                if not math.isnan(p):
                    probability.add_metric([monitor.id, mode], p)
                    criticity.add_metric([monitor.id, mode], p * monitor.tree.monitored[mode])
                    left.add_metric([monitor.id, mode], max(0.0, danger - monitor.clock.age))
            alarms = list(monitor.alarms.by_id.values())
            for alarm in alarms:
                level.add_metric([monitor.id, alarm.id], alarm.level)
            unacknowledged.add_metric(
                [monitor.id], sum(a.state in ("unacknowledged", "returned") for a in alarms)
            )
            waiting.add_metric([monitor.id], monitor.modes_waiting)
            model.add_metric([monitor.id, monitor.tree.hash], 1)
        yield from _risk_families(self._monitors())
        yield from (probability, criticity, left, level, unacknowledged, waiting, model)
