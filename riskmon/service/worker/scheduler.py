"""Whose turn it is to be assessed. Plants take turns a mode at a time, so none can starve another."""

import time
from collections.abc import Iterable

import orjson
import structlog

from riskmon.model.errors import LimitError
from riskmon.monitor.messages import Outputs, Topic
from riskmon.service.worker.running_plant import RunningPlant

SUMMARY_LAG = 0.25
"""While a plant's modes keep changing, its summary waits for them at most this long, in seconds."""
TURN = 0.003
"""Urgent modes are assessed together for up to this long, and then published together."""
ROUTINE_EVERY = 4
"""Routine work gets one turn in so many, even when urgent work never ends."""
ASSESSING_SHARE = 0.2
"""Of the time, while events come faster than they are committed. Otherwise assessing takes all it needs."""

log = structlog.get_logger()


def _next(turns: dict[RunningPlant, None]) -> RunningPlant:
    del turns[station := next(iter(turns))]
    return station


class Scheduler:
    def __init__(self) -> None:
        self.stations: dict[str, RunningPlant] = {}
        """Replaced, never changed, so that other threads may read it."""
        self.out = Outputs()
        self.due = 0.0
        """When `pass_time` is next needed, by the steady clock."""
        self._urgent: dict[RunningPlant, None] = {}
        self._routine: dict[RunningPlant, None] = {}
        self._advice: dict[RunningPlant, None] = {}
        self._summaries: dict[RunningPlant, float] = {}
        self._turn = 0
        self._crowded_until = self._rest_until = 0.0

    def read_clock(self, station: RunningPlant) -> float:
        return station.monitor.read_clock(time.time(), time.monotonic(), self.out)

    def changed(self, station: RunningPlant) -> None:
        """Call after anything is done to a station's monitor."""
        monitor, now = station.monitor, time.monotonic()
        if monitor.urgent:
            self._urgent[station] = None
        if monitor.routine:
            self._routine[station] = None
        self._summaries.setdefault(station, now + SUMMARY_LAG)
        due = min(monitor.due, monitor.alarms.due)
        if station.advice_due <= monitor.clock.age:
            self._advice[station] = None
        else:
            due = min(due, station.advice_due)
        self.due = min(self.due, now + due - monitor.clock.age)

    def forget(self, station: RunningPlant) -> None:
        for turns in (self._urgent, self._routine, self._advice, self._summaries):
            turns.pop(station, None)

    def pass_time(self) -> None:
        wall, now = time.time(), time.monotonic()
        wait = 0.5  # the wall clock may be stepped at any time
        for station in self.stations.values():
            monitor = station.monitor
            age = monitor.read_clock(wall, now, self.out)
            if age >= min(monitor.due, monitor.alarms.due, station.advice_due) or monitor.urgent:
                monitor.pass_time(self.out)
                self.changed(station)
            wait = min(wait, monitor.due - age, monitor.alarms.due - age, station.advice_due - age)
        # A scan of a large fleet takes a while, so scans keep their distance.
        self.due = now + max(wait + 0.001, 20 * (time.monotonic() - now))

    @property
    def has_work(self) -> bool:
        return bool(self._urgent or self._routine or self._advice)

    @property
    def work_due(self) -> float:
        return min(self._rest_until, self._crowded_until) if self.has_work else float("inf")

    def give_way(self) -> None:
        """Events are crowding in."""
        self._crowded_until = time.monotonic() + 0.02

    def work(self) -> None:
        """One turn. Raises StoreUnavailable; `pass_time` brings the station back."""
        started = time.monotonic()
        self._turn = self._turn + 1 if self._advice or self._routine else 0
        if self._advice and (self._turn % ROUTINE_EVERY == 1 or not (self._urgent or self._routine)):
            self.advise(_next(self._advice))
        elif self._routine and (not self._urgent or self._turn % ROUTINE_EVERY == 0):
            station, self._turn = _next(self._routine), 0
            self._assess_first(station, station.monitor.routine)
        else:
            while self._urgent and time.monotonic() < started + TURN:
                station = _next(self._urgent)
                self._assess_first(station, station.monitor.urgent)
        took = min(time.monotonic() - started, 0.05)
        rested = max(self._rest_until, started - 0.05) + took / ASSESSING_SHARE
        self._rest_until = rested if started < self._crowded_until else 0.0

    def finish(self, stations: Iterable[RunningPlant], seconds: float = float("inf")) -> None:
        """Assess now all that events have changed in these stations, within a time."""
        deadline = time.monotonic() + seconds
        for station in stations:
            while station.monitor.urgent and time.monotonic() < deadline:
                self._assess_first(station, station.monitor.urgent)
            if time.monotonic() < deadline:
                self.advise(station)

    def advise(self, station: RunningPlant) -> None:
        """Bring a station's advice up to date, if it gives any. Raises StoreUnavailable."""
        if station.load_sharing is None:
            return
        self.read_clock(station)
        if station.load_sharing.is_out_of_date:
            station.resolve_late_events()
            station.load_sharing.publish(self.out)
            self.changed(station)

    def stop_advising(self) -> None:
        for station in self.stations.values():
            if station.load_sharing is not None:
                self.read_clock(station)
                station.load_sharing.stop(self.out)

    def _assess_first(self, station: RunningPlant, waiting: dict[str, None]) -> None:
        if (mode := next(iter(waiting), None)) is None:
            return
        station.resolve_late_events()
        self.read_clock(station)
        try:
            station.monitor.assess(mode, self.out)
        except Exception as error:  # one mode's trouble must not blind every other
            known = isinstance(error, LimitError)
            log.error(
                "cannot assess", plant=station.config.id, mode=mode, cause=str(error), exc_info=not known
            )
            station.monitor.give_up(mode, str(error) if known else f"internal error ({error!r})", self.out)
        self.changed(station)

    def take_outputs(self) -> Outputs:
        now, out = time.monotonic(), self.out
        for station in [s for s, due in self._summaries.items() if due <= now or not s.monitor.urgent]:
            del self._summaries[station]
            out.retained[Topic(station.config.id, "summary")] = orjson.dumps(station.monitor.summary())
        self.out = Outputs()
        return out
