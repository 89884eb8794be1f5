"""The worker, as the rest of the daemon uses it."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from riskmon.model.errors import InputError, unknown
from riskmon.monitor.alarms.lifecycle import Alarm
from riskmon.monitor.messages import AlarmReport
from riskmon.monitor.monitor import Monitor
from riskmon.monitor.signals.reports import ShownState, SignalReport, report_of, select
from riskmon.monitor.signals.table import DeviceReport
from riskmon.service.clock import Clock
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.notifiers.audience import Audience
from riskmon.service.store.database import Database, StoreUnavailable
from riskmon.service.store.journal import group_scope
from riskmon.service.threads import in_background
from riskmon.service.worker.batch import Posted
from riskmon.service.worker.fleet import Fleet
from riskmon.service.worker.ingest import Confirmation, Post
from riskmon.service.worker.installation import install, prepare
from riskmon.service.worker.load_sharing import LoadSharing, no_control
from riskmon.service.worker.loop import Delivery, Loop
from riskmon.service.worker.running_plant import RunningPlant
from riskmon.service.worker.signals import BrokerLink
from riskmon.service.worker.views import PlantSnapshot, PlantView
from riskmon.service.worker.waiters import Waiter

PATIENCE = 20.0
"""How long a request waits for figures that are being worked out, in seconds."""


class NotFound(InputError):
    """A request names a plant, an alarm or a section of the model that does not exist."""


class Worker:
    """The thread that changes plants and writes the store, behind methods that any thread may call.

    A method that changes something, or needs a plant to be up to date, queues a job. The job reads the
    clock, does its work and schedules what follows from it, so a caller has no rule to remember. Where
    there is an answer, it comes as a future, once the job's outputs have been delivered.
    """

    def __init__(
        self,
        database: Database,
        fleet: Fleet,
        clock: Clock,
        metrics: Metrics,
        deliver: Callable[[Delivery], None],
        audience: Audience | None = None,
        spawn: Callable[[Callable[[], None]], None] = in_background,
    ) -> None:
        """Rebuild the plants from the store and assess them, which may take long.

        `deliver` is called with all that the worker has to send. `audience` says where alerts
        go. `spawn` runs slow work on a thread of its own. Raises InputError, StoreUnavailable and Deposed.
        """
        self._database, self._clock = database, clock
        self._scope = group_scope(fleet.config.settings.group)
        self._loop = loop = Loop(
            database, self._scope, fleet.routes, clock, metrics, deliver, audience or Audience({}), spawn
        )
        self._scheduler = loop.scheduler
        install(loop, fleet, prepare(database, fleet, {}, clock))
        loop.clear_store_alarm()  # The last active daemon may have ended while the store was away.
        loop.release()
        loop.alerting.review()
        loop.save(self._scope, "running", True)
        loop.writer.flush()

    # The thread itself.

    def run(self) -> None:
        """Work on the calling thread until `stop`. Raises Deposed."""
        self._loop.run()

    def run_pending(self) -> None:
        """Work on the calling thread until nothing more is due. This is for tests that turn the clock."""
        while self._loop.is_due():
            self._loop.step()

    def stop(self, *, cleanly: bool = False) -> None:
        if cleanly:
            self.note("running", None)
        self._loop.submit(self._loop.stop)

    @property
    def store_error(self) -> str | None:
        """Why the store cannot be written, if it cannot."""
        return self._loop.store_error

    @property
    def silence(self) -> float:
        """How long the current step has taken so far, in seconds."""
        return self._clock.steady() - self._loop.beat

    # The plants.

    def view(self, id: str) -> PlantView:
        """Raises NotFound."""
        return PlantView.of(self._plant(id))

    def monitors(self) -> list[Monitor]:
        """For the metrics, which only read figures as they stand."""
        return [plant.monitor for plant in self._scheduler.plants.values()]

    def caught_up(self, id: str) -> Future[None]:
        """Done once the figures that the plant is now working out in the background are, or after a while.

        A request that computes on a snapshot sooner would do the same slow work again.
        """
        return self._wait(id, self._scheduler.assessor.has_caught_up)

    def is_busy(self, id: str) -> bool:
        return self._scheduler.assessor.is_busy(self._plant(id))

    def snapshot(self, id: str) -> Future[PlantSnapshot]:
        """The caller must `resolve` it before use, on its own thread, since that may take long."""

        def copy() -> PlantSnapshot:
            plant = self._plant(id)
            age = self._scheduler.read_clock(plant)
            return PlantSnapshot(**vars(PlantView.of(plant)), state=plant.monitor.state.fork(), age=age)

        return self._loop.call(copy)

    def reload(self, fleet: Fleet) -> None:
        """Rebuild the changed plants on the calling thread, while events keep coming, then swap them in.

        If it raises InputError or StoreUnavailable, the old plants run on.
        """
        if self.store_error:  # The journal may hold events that a failed commit has left.
            raise StoreUnavailable(self.store_error)
        plants = prepare(self._database, fleet, self._scheduler.plants, self._clock)
        self._loop.call(partial(install, self._loop, fleet, plants)).result()
        wait([self._wait(id, lambda plant: plant.monitor.has_answered()) for id in plants], PATIENCE + 1)

    # Events.

    def take_messages(self, messages: list[Message]) -> None:
        """They come back in a `Delivery` once they may be acknowledged."""
        self._loop.submit(messages)

    def confirm_receipts(self, mark: int | None) -> None:
        """The broker will not resend the messages that were handled before a mark, or with None, any."""
        self._loop.submit(Confirmation(mark))

    def distrust_packet_ids(self, are_reused: bool) -> None:
        """Say whether the broker uses a packet id again as soon as it is free."""
        self._loop.submit(partial(setattr, self._loop.ingest, "ids_are_reused", are_reused))

    def post(self, id: str, body: bytes | list[Any], sender: str) -> Future[Posted]:
        """Take in all of these events, or none. A refusal is an EventError, and is logged."""
        post = Post(id, body, sender)
        self._loop.submit(post)
        return post.answer

    # Signals.

    def signals(
        self, id: str, state: ShownState | None, search: str, page: slice
    ) -> Future[tuple[int, list[SignalReport]]]:
        """How many match, and one page of those."""

        def reports() -> tuple[int, list[SignalReport]]:
            plant = self._plant(id)
            found, age = select(plant.signals.directory, state, search), self._scheduler.read_clock(plant)
            return len(found), [report_of(signal, age) for signal in found[page]]

        return self._loop.call(reports)

    def set_connected(self, is_connected: bool) -> None:
        """Say whether the group's session has its broker. Without it, no signal is credited."""
        self._loop.submit((BrokerLink(is_connected),))

    def take_reports(self, reports: Iterable[DeviceReport]) -> None:
        self._loop.submit(tuple(reports))

    @property
    def reports_waiting(self) -> int:
        return len(self._loop.ingest.signals.waiting)

    # Alarms.

    def alarms(self, id: str) -> Future[list[AlarmReport]]:
        def reports() -> list[AlarmReport]:
            table = self._plant(id).monitor.alarms
            return list(map(table.report, table.by_id.values()))

        return self._loop.call(reports)

    def acknowledge(
        self, id: str, alarm: str, by: str, comment: str | None, seen: int | None
    ) -> Future[AlarmReport]:
        return self._operate(id, alarm, lambda each, age: each.acknowledge(age, by, comment, seen))

    def shelve(
        self, id: str, alarm: str, duration: float, by: str, comment: str | None
    ) -> Future[AlarmReport]:
        return self._operate(id, alarm, lambda each, age: each.shelve(age, duration, by, comment))

    def announce(self, alarm: str, level: int, summary: str) -> None:
        """Set an alarm about the daemon itself on every plant, or with the level 0, clear it."""
        self._loop.submit(partial(self._loop.announce, alarm, level, summary))

    def report_missed(self, why: str, ids: Collection[str] | None = None) -> None:
        """Raise the doubt that events may have been missed, by default on every plant."""
        self._loop.submit(partial(self._loop.report_missed, why, ids))

    # Load sharing.

    def advice(self, id: str) -> Future[bytes]:
        """The advice that holds now, as JSON."""
        return self._advise(id, lambda load_sharing: None)

    def measure(self, id: str, data: Any) -> Future[bytes]:
        """Take a measurement in. The answer is the new advice, as JSON."""

        def take(load_sharing: LoadSharing) -> None:
            if (measurement := load_sharing.check(data)) is not None:
                load_sharing.measure(measurement)

        return self._advise(id, take)

    def withdraw_advice(self) -> Future[None]:
        """For a daemon that stops, since nobody may go on following its set-points."""
        return self._loop.call(self._scheduler.stop_advising)

    # The store.

    def note(self, key: str, value: Any) -> None:
        """Keep a fact about the group over a restart. None deletes it."""
        self._loop.submit(partial(self._loop.save, self._scope, key, value))

    def flush(self) -> Future[None]:
        """Commit what waits for the next round of maintenance, so that a reader of the store sees it."""
        return self._loop.call(lambda: None if self.store_error else self._loop.writer.flush())

    def forget_notification(self, number: int) -> None:
        self._loop.submit(partial(self._loop.writer.remove_from_outbox, number))

    def report_store_error(self, error: StoreUnavailable) -> None:
        self._loop.submit(partial(self._loop.store_failed, error))

    def _plant(self, id: str) -> RunningPlant:
        """A reload may replace a plant, so a job looks it up only when it runs."""
        plants = self._scheduler.plants
        if (plant := plants.get(id)) is None:
            raise NotFound(unknown("plant", id, plants))
        return plant

    def _wait(self, id: str, condition: Callable[[RunningPlant], Callable[[], bool]]) -> Future[None]:
        done: Future[None] = Future()
        done.set_running_or_notify_cancel()

        def start() -> None:
            plant = self._scheduler.plants.get(id)
            is_ready = condition(plant) if plant else lambda: True
            self._loop.waiters.add(
                Waiter(is_ready, self._clock.steady() + PATIENCE, partial(done.set_result, None))
            )

        self._loop.submit(start)
        return done

    def _operate(self, id: str, alarm: str, operation: Callable[[Alarm, float], bool]) -> Future[AlarmReport]:
        """An operator is answered only once the change is stored."""

        def operate() -> AlarmReport:
            plant = self._plant(id)
            with self._scheduler.changing(plant) as out:
                table, age = plant.monitor.alarms, plant.monitor.clock.age
                if alarm not in table.by_id:
                    raise NotFound(unknown("alarm", alarm, table.by_id))
                self._require_store()
                report = table.operate(alarm, lambda each: operation(each, age), out)
                if alarm == "clock" and report.state == "normal":
                    plant.monitor.confirm_clock(out)
            self._loop.release()
            self._require_store()
            return report

        return self._loop.call(operate)

    def _require_store(self) -> None:
        if self.store_error is not None:
            raise StoreUnavailable(self.store_error)

    def _advise(self, id: str, change: Callable[[LoadSharing], None]) -> Future[bytes]:
        done: Future[bytes] = Future()
        done.set_running_or_notify_cancel()

        def start() -> None:
            plant = self._plant(id)
            if (sharing := plant.load_sharing) is None:
                raise NotFound(no_control(id))
            self._scheduler.read_clock(plant)
            change(sharing)
            has_answered = sharing.has_answered()
            self._scheduler.advise(plant)

            def answer() -> None:
                if has_answered():
                    done.set_result(sharing.payload)
                else:
                    done.set_exception(TimeoutError("the advice is still being worked out"))

            def is_ready() -> bool:
                return has_answered() or self._scheduler.plants.get(id) is not plant

            self._loop.waiters.add(Waiter(is_ready, self._clock.steady() + PATIENCE, answer))

        def refuse(started: Future[None]) -> None:
            if (error := started.exception()) is not None:
                done.set_exception(error)

        self._loop.call(start).add_done_callback(refuse)
        return done
