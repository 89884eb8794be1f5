"""A worker with no thread, no broker and no real time: the test turns its clock, and plays the broker."""

import json
from pathlib import Path

from riskmon.monitor.messages import Topic
from riskmon.service.config import ConfigSource, read_config
from riskmon.service.metrics import Metrics
from riskmon.service.mqtt.connection import Message
from riskmon.service.notifiers.audience import Audience
from riskmon.service.store.opening import open_database
from riskmon.service.worker import Worker, compile_fleet
from tests.support.daemons import PROJECTOR


class FakeClock:
    def __init__(self):
        self.elapsed = 1000.0
        self.work = self.error = 0.0
        """How far the wall clock is ahead of the true time."""

    def wall(self):
        return 1_800_000_000 + self.elapsed + self.error

    def spent(self):
        return self.work

    def steady(self):
        return self.elapsed


class Bench:
    """Keywords are the config's keys. By default: the projector at 2000 h."""

    def __init__(self, folder: Path, **config):
        self.clock, self._file = FakeClock(), folder / "riskmon.json"
        self._file.write_text(json.dumps({"plants": [PROJECTOR], "age": "2000h", "data": "data"} | config))
        self.fleet = compile_fleet(read_config(ConfigSource(self._file)))
        self.database = open_database(self.fleet.config.settings, writing=True)
        assert self.database.lead("default")
        self.published, self.handled, self.notifications = [], [], []
        self._packet_id = 0
        self.held = None
        """A list here collects the background jobs, for the test to run. Otherwise they run at once."""

    def start(self):
        """A second start is one after a kill: the first worker is given no chance to save anything."""
        audience = Audience({each.name: each for each in self.fleet.config.settings.notify})
        self.worker = Worker(
            self.database, self.fleet, self.clock, Metrics(list), self._deliver, audience, spawn=self._spawn
        )
        self.worker.run_pending()
        return self

    def _spawn(self, job):
        job() if self.held is None else self.held.append(job)

    def _deliver(self, delivery):
        self.published += [(topic, json.loads(text or "null")) for topic, text in delivery.retained.items()]
        self.notifications += delivery.notifications
        if delivery.handled:
            self.handled.append(delivery.handled)

    def wait(self, seconds, step=0.5):
        end = self.clock.elapsed + seconds
        while self.clock.elapsed < end:
            self.clock.elapsed = min(end, self.clock.elapsed + step)
            self.worker.run_pending()

    def message(self, topic, payload, *, packet_id=None, duplicate=False, retained=False):
        if packet_id is None:
            packet_id = self._packet_id = self._packet_id + 1
        data = payload.encode() if isinstance(payload, str) else json.dumps(payload).encode()
        return Message(topic, data, retained, duplicate, packet_id, self.clock.steady(), None)

    def send(self, topic, *payloads, **options):
        """All in one batch."""
        self.worker.take_messages([self.message(topic, payload, **options) for payload in payloads])
        self.worker.run_pending()

    def result(self, future):
        self.worker.run_pending()
        return future.result(0)

    def post(self, *events, plant="projector"):
        return self.result(self.worker.post(plant, list(events), "test"))

    def all(self, kind, name="", plant="projector"):
        return [payload for topic, payload in self.published if topic == Topic(plant, kind, name)]

    def last(self, kind, name="", plant="projector"):
        return self.all(kind, name, plant)[-1]

    def journal(self, plant="projector"):
        return [entry.event.kind for entry in self.worker.view(plant).journal.entries()]
