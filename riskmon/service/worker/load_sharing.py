"""A plant's load-sharing advice in the daemon: when it is worked out, published and alarmed on.

Measurements are not journaled, so a daemon that starts has none, and says so in place of whatever
advice the broker still retains. An alarm is cleared only by advice that shows its cause to be gone.

A small problem is solved on the worker. One that is large, or was slow last time, is solved on a background
thread, which then has the adviser to itself: a measurement that comes meanwhile waits for it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import orjson
import structlog

from riskmon.control.advice import Advice
from riskmon.engine.forecast import Forecast
from riskmon.model.control import problem_size
from riskmon.model.errors import EventError, LimitError, quoted
from riskmon.model.measurements import Measurement, check_measurement, check_order
from riskmon.model.units import describe_duration
from riskmon.monitor.alarms.lifecycle import NEVER
from riskmon.monitor.alarms.rules import CRITICAL, WARNING
from riskmon.monitor.messages import Outputs, Topic
from riskmon.monitor.monitor import REFRESH, Monitor
from riskmon.service.clock import Clock

if TYPE_CHECKING:
    from riskmon.control.adviser import Adviser

ALARMS = UNMET, STALE, FAILED = "demand_unmet", "stale_measurements", "advice_failed"
REST, LONGEST_REST = 4, 0.5
"""While inputs keep coming, advice rests so many times as long as it took, up to so many seconds."""
QUICK, SMALL = 0.02, 30_000
"""The processor time, in seconds, and the matrix entries of a problem that may be solved on the worker."""
JITTER = 1.0
"""How far two times of arrival may be out of order, in seconds."""

log = structlog.get_logger()


class LoadSharing:
    """One plant's adviser, with the times at which its advice is due and the alarms that follow from it."""

    def __init__(self, monitor: Monitor, adviser: "Adviser", clock: Clock) -> None:
        self._monitor, self._adviser, self._clock = monitor, adviser, clock
        self.payload = b""
        self._inputs: tuple[Any, ...] | None = None
        self._expires = self._rests_until = 0.0
        self._awaited_since: float | None = None
        self._is_advising = self._is_stopped = self._was_slow = self.is_working = False
        self._measurement: Measurement | None = None
        """The latest. The adviser is given it when a round begins."""
        self._rounds = 0
        control = adviser.control
        predicted = control.horizons.prediction * (len(control.states) + len(control.outputs))
        self._is_large = problem_size(control.horizons.control * len(control.actuators), predicted) > SMALL

    @staticmethod
    def of(monitor: Monitor, clock: Clock) -> "LoadSharing | None":
        """None for a model with no `control` section. Raises LimitError."""
        if (control := monitor.tree.model.control) is None:
            return None
        # The solvers are slow to import, and the kernels to load: both happen now, not at a measurement.
        from riskmon.control.adviser import Adviser
        from riskmon.control.reliability import reliability_at

        # A limit will show as the advice's status, and the risk is monitored all the same.
        with suppress(LimitError):
            reliability_at(Forecast(monitor.state.forecast.compiled), control, 0.0)
        return LoadSharing(monitor, Adviser(control, monitor.id, monitor.clock.origin), clock)

    def inherit(self, old: "LoadSharing") -> None:
        """Take over at a reload. The measurement keeps its date, and a silence gets no new grace."""
        if self._monitor.clock is old._monitor.clock:
            measurement = old._measurement
            self._awaited_since = old._awaited_since if measurement is None else measurement.at
            if measurement is not None and not any(measurement.misfits(self._adviser.control)):
                self.measure(measurement)

    def check(
        self, data: Any, newest: Measurement | None = None, waited: float = 0.0, resent: bool = False
    ) -> Measurement | None:
        """Check a measurement without taking it. None if the broker only resent it. Raises EventError.

        `newest` has been checked but not yet taken. `waited` is the time since the data arrived.
        """
        clock, last = self._monitor.clock, newest or self._measurement
        measurement = check_measurement(
            data, self._adviser.control, clock.origin, max(0.0, clock.age - waited)
        )
        if data.get("at") is None:
            if resent:
                raise EventError('a retained measurement needs an "at", since it may be of any age')
            if last is not None and 0 < last.at - measurement.at < JITTER:
                return replace(measurement, at=last.at)
        if resent and last is not None and measurement.at <= last.at:
            return None
        check_order(last, measurement)
        return measurement

    def measure(self, measurement: Measurement) -> None:
        self._measurement = measurement

    def _current_inputs(self) -> tuple[Any, ...]:
        # With no set-points, an event changes nothing that is published.
        revision = self._monitor.state.revision if self._is_advising else None
        return self._measurement, self._monitor.clock.origin, revision

    @property
    def is_out_of_date(self) -> bool:
        changed = self._inputs != self._current_inputs()
        return not self._is_stopped and (changed or self._monitor.clock.age >= self._expires)

    @property
    def due(self) -> float:
        """The age from which a round should begin."""
        if self._is_stopped or self.is_working:
            return NEVER
        return min(self._expires, self._rests_until if self._inputs != self._current_inputs() else NEVER)

    @property
    def may_be_slow(self) -> bool:
        """Whether the next round belongs in the background. Without a measurement it solves nothing."""
        return (self._is_large or self._was_slow) and self._measurement is not None

    def has_answered(self) -> Callable[[], bool]:
        """A test of whether advice is out that takes in all that has come so far."""
        last = self._rounds + 1 + self.is_working
        return lambda: self._rounds >= last or not (self.is_working or self.is_out_of_date)

    def begin(self, forecast: Forecast) -> Callable[[], Callable[[Outputs], None]]:
        """A round of advice. Any thread may run it, and the worker must then call what it returns.

        The clock must have been read, and late events resolved.
        """
        monitor, adviser, age = self._monitor, self._adviser, self._monitor.clock.age
        if self._measurement is not None and self._measurement is not adviser.measurement:
            adviser.measure(self._measurement)
        adviser.origin, revision, self.is_working = monitor.clock.origin, monitor.state.revision, True

        def solve() -> Callable[[Outputs], None]:
            started, spent = self._clock.steady(), self._clock.spent()
            try:
                advice = adviser.advise(forecast, age)
            except Exception as error:  # A failure must neither leave old advice up nor stop the monitor.
                log.exception("cannot advise", plant=monitor.id)
                advice = adviser.withheld(
                    "error", f"No advice can be given: internal error ({error!r}).", age
                )
            self._was_slow = self._clock.spent() - spent > QUICK
            self._rests_until = (
                age + (took := self._clock.steady() - started) + min(REST * took, LONGEST_REST)
            )
            return lambda out: self._publish(advice, revision, age, out)

        return solve

    def _publish(self, advice: Advice, revision: int, age: float, out: Outputs) -> None:
        adviser, self.is_working = self._adviser, False
        self._rounds += 1
        if self._is_stopped:
            return
        self._is_advising = advice.status not in ("stale", "no_measurement")
        self._inputs = adviser.measurement, adviser.origin, revision if self._is_advising else None
        if self._awaited_since is None:
            self._awaited_since = age
        heard = self._awaited_since if adviser.measurement is None else adviser.measurement.at
        stale_at = heard + adviser.control.shelf_life
        if advice.valid_until is not None:
            self._expires = advice.valid_until.age_s
        else:
            retry = age + REFRESH if advice.status == "error" else NEVER
            self._expires = min(retry, stale_at if stale_at > age else NEVER)
        self._say(advice, out)
        self._judge(advice, age >= stale_at, out)

    def stop(self, out: Outputs) -> None:
        self._is_stopped = True
        self._say(self._adviser.withheld("stopped", "The daemon has stopped.", self._monitor.clock.age), out)

    def _say(self, advice: Advice, out: Outputs) -> None:
        self.payload = out.retained[Topic(self._monitor.id, "control")] = orjson.dumps(advice)

    def _judge(self, advice: Advice, is_stale: bool, out: Outputs) -> None:
        alarms, off_delay = self._monitor.alarms, self._monitor.rules.off_delay
        if is_stale:
            silence = describe_duration(self._adviser.control.shelf_life)
            alarms.hold(STALE, WARNING, f"No measurement for over {silence}: no set-points are advised.", out)
        elif self._is_advising:
            alarms.hold(STALE, 0, "Measurements are coming in again.", out)
        if advice.status == "error":
            alarms.hold(FAILED, WARNING, advice.message, out)
        elif advice.set_points is not None:
            alarms.hold(FAILED, 0, "Set-points are advised again.", out, off_delay)
            alarms.hold(UNMET, CRITICAL if advice.breaches else 0, advice.message, out, off_delay)


def no_control(plant: str) -> str:
    return f'the model of plant {quoted(plant)} has no "control" section'


def withdraw(monitor: Monitor, out: Outputs) -> None:
    """Retire the alarms that a `control` section which is gone has left."""
    if not monitor.alarms.by_id.keys().isdisjoint(ALARMS):
        monitor.alarms.keep_only(lambda kind, subject: kind not in ALARMS, out)
