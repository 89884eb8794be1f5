"""Assessing modes so that no plant waits for another.

Most assessments take under a millisecond, and a switch of threads would double that. So each is first tried
on the worker, under a limit of effort. One that meets the limit (a compilation, a long reading of the
journal, a search for plans) is done again on a fork of the plant, on a background thread. The worker goes on
taking events for that plant too. A mode that was slow goes straight to the background, until it is quick.

Each plant has two lanes, which run one job at a time: one for figures, and one for plans. So a danger date
never waits for a search. A fork that has worked out figures catches up with the journal and becomes the
plant's state, so that its work is not done twice. If a checkpoint turns out to be lost, that fork is one
that has been rebuilt from the journal.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import structlog

from riskmon.engine import effort
from riskmon.engine.folding.archive import LostRecord
from riskmon.model.errors import LimitError
from riskmon.model.events import Event, Track
from riskmon.monitor.messages import Outputs
from riskmon.monitor.monitor import Figures
from riskmon.monitor.state import PlantState
from riskmon.service.clock import Clock
from riskmon.service.store.database import StoreUnavailable
from riskmon.service.worker.running_plant import MOST_BACKLOG, RunningPlant, rebuilt

QUICK = 0.008
"""The processor time that one assessment may take on the worker, in seconds."""
PLANS_PATIENCE = 0.1
"""How long new figures wait for their plans, so that one alert can carry both, in seconds."""
MOST_THREADS = 8

Part = Literal["figures", "plans"]
Job = Callable[[], None]
Background = Callable[[Callable[[], Job]], None]
"""Runs a function on another thread, and then the job that it returns on the worker's."""

log = structlog.get_logger()


@dataclass(eq=False)
class _Lane:
    plant: RunningPlant
    part: Part
    waiting: dict[str | None, None] = field(default_factory=dict)
    """Modes. None stands for only reading the journal again."""
    is_active: bool = False
    """Whether it has a thread, or is queued for one."""
    started: int = 0
    finished: int = 0


@dataclass(eq=False)
class _Work:
    """What is known and under way for a plant that has had slow work."""

    lanes: dict[Part, _Lane]
    slow: dict[str, Part] = field(default_factory=dict)
    """The modes that were slow last time, each with the part that was."""
    is_behind: bool = False
    """Whether its forecast awaits a long reading of the journal."""


class Assessor:
    """Works a mode's figures out, here or in the background, and has its monitor publish them."""

    def __init__(
        self,
        clock: Clock,
        background: Background,
        change: Callable[[RunningPlant, Callable[[Outputs], None]], None],
    ) -> None:
        """`change` calls a function inside `Scheduler.changing`."""
        self._clock, self._background, self._change = clock, background, change
        self._work: dict[RunningPlant, _Work] = {}
        self._queued: deque[_Lane] = deque()
        self._threads = 0
        self._early: dict[tuple[RunningPlant, str], tuple[float, Figures]] = {}
        """Figures that await their plans, each with the time at which it goes out without them."""

    def assess(self, plant: RunningPlant, mode: str, out: Outputs) -> None:
        """The plant's clock must have been read. Raises StoreUnavailable, and then the mode still waits."""
        monitor, work = plant.monitor, self._work.get(plant)
        slow = work.slow.get(mode) if work else None
        is_here = slow != "figures" and self.is_resolved(plant)
        monitor.begin(mode)
        try:
            figures = self._try(plant, mode, plans=True) if is_here and not slow else None
            if figures is None and is_here:
                figures = self._try(plant, mode, plans=False)
            if figures is None:
                self._queue(plant, "figures", mode)
            else:
                self._take_figures(plant, figures, out)
        except Exception as error:
            self._give_up(plant, mode, error, out)

    def assess_at_once(self, plant: RunningPlant, mode: str, out: Outputs) -> None:
        """However long it takes. This is for the start, when no event can be waiting."""
        monitor, started = plant.monitor, self._clock.spent()
        plant.resolve_late_events()
        try:
            monitor.assess(mode, out)
        except LostRecord:
            self.assess(plant, mode, out)
        except Exception as error:
            self._give_up(plant, mode, error, out)
        if self._clock.spent() > started + QUICK:
            self._work_of(plant).slow[mode] = "figures"

    def is_resolved(self, plant: RunningPlant) -> bool:
        """Whether the plant's forecast may be used, after a short reading of the journal at most.

        If not, the reading has been started in the background. Raises StoreUnavailable.
        """
        if self.is_behind(plant):
            return False
        try:
            plant.monitor.state.forecast.evidence.archive.check()
            with effort.limited(QUICK, self._clock.spent):
                plant.monitor.state.resolve_late_events(partial(_reread, plant))
                _fold_backlog(plant.monitor.state, plant.monitor.clock.age)
        except (effort.TooSlow, LostRecord):
            self._work_of(plant).is_behind = True
            self._queue(plant, "figures", None)
            return False
        return True

    def is_behind(self, plant: RunningPlant) -> bool:
        return plant in self._work and self._work[plant].is_behind

    def is_busy(self, plant: RunningPlant) -> bool:
        """Whether a fork is working out figures, and so may be reading the journal."""
        return plant in self._work and self._work[plant].lanes["figures"].is_active

    def has_caught_up(self, plant: RunningPlant) -> Callable[[], bool]:
        """A test of whether the figures that are now under way in the background are done."""
        if not self.is_busy(plant):
            return lambda: True
        lane = self._work[plant].lanes["figures"]
        target = lane.started + len(lane.waiting)
        return lambda: lane.finished >= target or not self.is_busy(plant)

    def forget(self, plant: RunningPlant) -> None:
        """What is under way for it will be thrown away."""
        self._work.pop(plant, None)
        self._queued = deque(lane for lane in self._queued if lane.plant is not plant)
        self._early = {key: early for key, early in self._early.items() if key[0] is not plant}

    @property
    def due(self) -> float:
        """When `publish_early` is next needed, by the steady clock."""
        return next(iter(self._early.values()))[0] if self._early else float("inf")

    def publish_early(self) -> None:
        while self.due <= self._clock.steady():
            key = next(iter(self._early))
            self._change(key[0], partial(key[0].monitor.publish, self._early.pop(key)[1]))

    def _work_of(self, plant: RunningPlant) -> _Work:
        if plant not in self._work:
            self._work[plant] = _Work({"figures": _Lane(plant, "figures"), "plans": _Lane(plant, "plans")})
        return self._work[plant]

    def _try(self, plant: RunningPlant, mode: str, *, plans: bool) -> Figures | None:
        monitor, started = plant.monitor, self._clock.spent()
        try:
            with effort.limited(QUICK, self._clock.spent):
                figures = monitor.compute(monitor.state, mode, monitor.clock.age, plans=plans)
        except (effort.TooSlow, LostRecord):
            figures = None
        if figures is None or self._clock.spent() > started + QUICK:
            self._work_of(plant).slow[mode] = "plans" if plans and figures is None else "figures"
        elif not plans and not figures.lacks_plans:
            self._work_of(plant).slow.pop(mode, None)
        return figures

    def _take_figures(self, plant: RunningPlant, figures: Figures, out: Outputs) -> None:
        key = plant, figures.mode
        if figures.lacks_plans:
            due = self._early[key][0] if key in self._early else self._clock.steady() + PLANS_PATIENCE
            self._early[key] = due, figures
            self._queue(plant, "plans", figures.mode)
            return
        if key in self._early and self._early[key][1].revision <= figures.revision:
            del self._early[key]
        plant.monitor.publish(figures, out)

    def _give_up(self, plant: RunningPlant, mode: str, error: Exception, out: Outputs) -> None:
        """One mode's failure must not blind every other."""
        known = isinstance(error, LimitError)
        log.error("cannot assess", plant=plant.id, mode=mode, cause=str(error), exc_info=not known and error)
        plant.monitor.give_up(mode, str(error) if known else f"internal error ({error!r})", out)

    def _queue(self, plant: RunningPlant, part: Part, mode: str | None) -> None:
        lane = self._work_of(plant).lanes[part]
        lane.waiting[mode] = None
        if not lane.is_active:
            lane.is_active = True
            self._queued.append(lane)
            self._start_jobs()

    def _start_jobs(self) -> None:
        while self._queued and self._threads < MOST_THREADS:
            lane = self._queued.popleft()
            del lane.waiting[mode := next(iter(lane.waiting))]
            lane.started += 1
            self._threads += 1
            monitor = lane.plant.monitor
            self._background(partial(self._compute, lane, mode, monitor.state.fork(), monitor.clock.age))

    def _compute(self, lane: _Lane, mode: str | None, fork: PlantState, age: float) -> Job:
        """This alone runs on a background thread. It changes nothing but the fork."""
        try:
            try:
                return self._work_out(lane, mode, fork, age)
            except LostRecord as error:
                compiled, parameters = fork.forecast.compiled, fork.forecast.parameters
                fork = rebuilt(compiled, parameters, lane.plant.journal, error, fork.revision)
                return self._work_out(lane, mode, fork, age)
        except Exception as error:
            return partial(self._fail, lane, mode, error)

    def _work_out(self, lane: _Lane, mode: str | None, fork: PlantState, age: float) -> Job:
        plant, result, took = lane.plant, None, 0.0
        fork.forecast.evidence.archive.check()
        fork.resolve_late_events(plant.journal.reread)
        if lane.part == "figures":
            _fold_backlog(fork, age)
        if mode is not None:
            started = self._clock.spent()
            result = plant.monitor.compute(fork, mode, age, plans=lane.part == "plans")
            took = self._clock.spent() - started
        if lane.part == "figures":
            _catch_up(fork, plant)
        return partial(self._finish, lane, fork, result, took)

    def _finish(self, lane: _Lane, fork: PlantState, figures: Figures | None, took: float) -> None:
        plant, work = lane.plant, self._work.get(lane.plant)

        def take(out: Outputs) -> None:
            assert work is not None
            if figures is not None:
                if took < QUICK / 2 and work.slow.get(figures.mode) == lane.part:
                    del work.slow[figures.mode]
                try:
                    self._take_figures(plant, figures, out)
                except Exception as error:
                    self._give_up(plant, figures.mode, error, out)
            if lane.part == "figures":
                work.is_behind = False
                _catch_up(fork, plant)
                if plant.monitor.state.forecast.evidence.archive.is_damaged:
                    plant.snapshot_due = 0  # The stored snapshot may name the record that was lost.
                plant.monitor.adopt(fork)

        try:
            if work is not None:
                self._change(plant, take)
        finally:
            self._end_job(lane)

    def _fail(self, lane: _Lane, mode: str | None, error: Exception) -> None:
        plant, work = lane.plant, self._work.get(lane.plant)
        try:
            if work is None:
                return
            work.is_behind = False
            if isinstance(error, StoreUnavailable) and mode is not None:
                plant.monitor.urgent[mode] = None  # The scheduler's next look at the clocks queues it again.
            if isinstance(error, StoreUnavailable) or mode is None:
                raise error
            self._change(plant, partial(self._give_up, plant, mode, error))
        finally:
            self._end_job(lane)

    def _end_job(self, lane: _Lane) -> None:
        self._threads -= 1
        lane.finished += 1
        lane.is_active = bool(lane.waiting) and lane.plant in self._work
        if lane.is_active:
            self._queued.append(lane)
        self._start_jobs()


def _reread(plant: RunningPlant, track: Track, age: float) -> Iterator[Event]:
    for count, event in enumerate(plant.journal.reread(track, age)):
        if not count % 32:
            effort.check()
        yield event


def _fold_backlog(state: PlantState, age: float) -> None:
    if state.backlog >= MOST_BACKLOG:
        state.fold(age)


def _catch_up(fork: PlantState, plant: RunningPlant) -> None:
    """Give a fork the events that the plant has taken in since. They are all committed."""
    if fork.revision < (revision := plant.monitor.state.revision):
        for entry in plant.journal.entries(fork.revision, revision):
            fork.take(entry.event)
