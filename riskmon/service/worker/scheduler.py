"""Whose turn it is to be assessed. Plants take turns a mode at a time, so none can starve another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import orjson

from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.messages import Outputs, Topic
from riskmon.service.clock import Clock
from riskmon.service.worker.assessor import Assessor, Background
from riskmon.service.worker.running_plant import RunningPlant

SUMMARY_LAG = 0.25
"""While a plant's modes keep changing, its summary waits for them at most this long, in seconds."""
TURN = 0.003
"""Urgent modes are assessed together for up to this long, and then published together."""
ROUTINE_EVERY = 4
"""Routine work gets one turn in so many, even when urgent work never ends."""
ASSESSING_SHARE = 0.2
"""Of the time, while events come faster than they are committed. Otherwise assessing takes all it needs."""


def _next(turns: dict[RunningPlant, None]) -> RunningPlant:
    del turns[plant := next(iter(turns))]
    return plant


class Scheduler:
    """Holds the running plants, and decides which mode or advice is worked out next."""

    def __init__(self, clock: Clock, background: Background) -> None:
        self._clock, self._background = clock, background
        self.assessor = Assessor(clock, background, self._change)
        self.plants: dict[str, RunningPlant] = {}
        """Replaced, never changed, so that other threads may read it."""
        self.out = Outputs()
        """What the plants have left to be stored and sent, since `take_outputs`."""
        self.due = 0.0
        """When `pass_time` is next needed, by the steady clock."""
        self._urgent: dict[RunningPlant, None] = {}
        self._routine: dict[RunningPlant, None] = {}
        self._advice: dict[RunningPlant, None] = {}
        self._summaries: dict[RunningPlant, float] = {}
        self._turn = 0
        self._crowded_until = self._rest_until = 0.0

    def read_clock(self, plant: RunningPlant) -> float:
        return plant.monitor.read_clock(self._clock.wall(), self._clock.steady(), self.out)

    @contextmanager
    def changing(self, plant: RunningPlant) -> Iterator[Outputs]:
        """The way to change a plant: its clock is read first, and what follows is scheduled afterwards."""
        self.read_clock(plant)
        try:
            yield self.out
        finally:
            self.changed(plant)

    def _change(self, plant: RunningPlant, change: Callable[[Outputs], None]) -> None:
        with self.changing(plant) as out:
            change(out)

    def _advice_due(self, plant: RunningPlant) -> float:
        return NEVER if self.assessor.is_behind(plant) else plant.advice_due

    def changed(self, plant: RunningPlant) -> None:
        """Schedule the plant's waiting modes, its summary and its next date."""
        monitor, now = plant.monitor, self._clock.steady()
        if monitor.urgent:
            self._urgent[plant] = None
        if monitor.routine:
            self._routine[plant] = None
        self._summaries.setdefault(plant, now + SUMMARY_LAG)
        doubts = (due for due in monitor.working.values() if due > monitor.clock.age)
        monitor.due = min([monitor.due, *doubts])
        due, advice_due = min(monitor.due, monitor.alarms.due), self._advice_due(plant)
        if advice_due <= monitor.clock.age:
            self._advice[plant] = None
        else:
            due = min(due, advice_due)
        self.due = min(self.due, now + due - monitor.clock.age)

    def forget(self, plant: RunningPlant) -> None:
        self.assessor.forget(plant)
        for turns in (self._urgent, self._routine, self._advice, self._summaries):
            turns.pop(plant, None)

    def pass_time(self) -> None:
        """Read every plant's clock, and queue what has come due."""
        wall, now = self._clock.wall(), self._clock.steady()
        wait = 0.5  # The wall clock may be stepped at any time.
        for plant in self.plants.values():
            monitor = plant.monitor
            age = monitor.read_clock(wall, now, self.out)
            if age >= min(monitor.due, monitor.alarms.due, self._advice_due(plant)) or monitor.urgent:
                if age >= monitor.overdue.due and not self.assessor.is_resolved(plant):
                    monitor.overdue.due = age + 0.5  # The journal is being read in the background.
                monitor.pass_time(self.out)
                self.changed(plant)
            wait = min(wait, monitor.due - age, monitor.alarms.due - age, self._advice_due(plant) - age)
        # A scan of a large fleet takes a while, so scans keep their distance.
        self.due = now + max(wait + 0.001, 20 * (self._clock.steady() - now))

    @property
    def has_work(self) -> bool:
        return bool(self._urgent or self._routine or self._advice)

    @property
    def work_due(self) -> float:
        return min(self._rest_until, self._crowded_until) if self.has_work else float("inf")

    def give_way(self) -> None:
        """Leave most of the time to events, which are crowding in."""
        self._crowded_until = self._clock.steady() + 0.02

    def work(self) -> None:
        """Take one turn. If it raises StoreUnavailable, `pass_time` queues the plant again."""
        started = self._clock.steady()
        self._turn = self._turn + 1 if self._advice or self._routine else 0
        if self._advice and (self._turn % ROUTINE_EVERY == 1 or not (self._urgent or self._routine)):
            self.advise(_next(self._advice))
        elif self._routine and (not self._urgent or self._turn % ROUTINE_EVERY == 0):
            plant, self._turn = _next(self._routine), 0
            self._assess_first(plant, plant.monitor.routine)
        else:
            while self._urgent and self._clock.steady() < started + TURN:
                plant = _next(self._urgent)
                self._assess_first(plant, plant.monitor.urgent)
        took = min(self._clock.steady() - started, 0.05)
        rested = max(self._rest_until, started - 0.05) + took / ASSESSING_SHARE
        self._rest_until = rested if started < self._crowded_until else 0.0

    def finish(self, plant: RunningPlant) -> None:
        """Assess all that waits in a plant, however long it takes. This is for the start."""
        while plant.monitor.urgent:
            with self.changing(plant) as out:
                self.assessor.assess_at_once(plant, next(iter(plant.monitor.urgent)), out)
        self.advise(plant)

    def advise(self, plant: RunningPlant) -> None:
        """Bring a plant's advice up to date, now or in the background. Raises StoreUnavailable."""
        if (sharing := plant.load_sharing) is None or sharing.is_working:
            return
        self.read_clock(plant)
        if not (sharing.is_out_of_date and self.assessor.is_resolved(plant)):
            return
        forecast = plant.monitor.state.forecast
        if sharing.may_be_slow:
            solve = sharing.begin(forecast.fork())
            self._background(lambda: partial(self._take_advice, plant, solve()))
        else:
            self._take_advice(plant, sharing.begin(forecast)())

    def _take_advice(self, plant: RunningPlant, publish: Callable[[Outputs], None]) -> None:
        if self.plants.get(plant.id) is plant:  # A reload may have replaced it.
            self._change(plant, publish)

    def stop_advising(self) -> None:
        for plant in self.plants.values():
            if plant.load_sharing is not None:
                self.read_clock(plant)
                plant.load_sharing.stop(self.out)

    def _assess_first(self, plant: RunningPlant, waiting: dict[str, None]) -> None:
        if (mode := next(iter(waiting), None)) is None:
            return
        self.read_clock(plant)
        self.assessor.assess(plant, mode, self.out)
        self.changed(plant)

    @property
    def outputs_due(self) -> float:
        """When something that is held back has to go out, by the steady clock."""
        return min(self.assessor.due, next(iter(self._summaries.values()), NEVER))

    def take_outputs(self) -> Outputs:
        self.assessor.publish_early()
        now, out = self._clock.steady(), self.out
        for plant in [
            s
            for s, due in self._summaries.items()
            if due <= now or not (s.monitor.urgent or s.monitor.working)
        ]:
            del self._summaries[plant]
            out.retained[Topic(plant.id, "summary")] = orjson.dumps(plant.monitor.summary())
        self.out = Outputs()
        return out
