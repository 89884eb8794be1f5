"""A worker with bindings, and messages in the shapes that gateways send."""

import json
from concurrent.futures import ThreadPoolExecutor

from riskmon.engine.assessment import assess_mode
from tests.support.daemons import PROJECTOR
from tests.support.files import ROOT
from tests.support.waiting import wait_for
from tests.support.workers import Bench

PAYLOADS = ROOT / "tests" / "service" / "signals" / "gateways"
TOPIC = "kepware/line1"
TRIP = {
    "topic": TOPIC,
    "each": "values",
    "where": {"id": "Trip"},
    "field": "v",
    "time": "t",
    "quality": {"field": "q", "good": [True]},
    "mode": "fan_stuck",
    "present": 1,
    "absent": 0,
}


class Rig(Bench):
    """`model` is YAML, by default the projector. `now` is the time at which it starts."""

    def __init__(self, folder, bindings, model=None, now=None, age="2000h"):
        if model:
            (folder / "model.yaml").write_text(model)
        plant = {"model": "model.yaml" if model else PROJECTOR, "id": "projector", "bindings": bindings}
        super().__init__(folder, plants=[plant], age=age, alarms={"off_delay": "0s"})
        if now:
            self.clock.error = now - self.clock.wall()

    def reload(self, fleet):
        with ThreadPoolExecutor() as pool:
            done = pool.submit(self.worker.reload, fleet)
            wait_for(lambda: self.worker.run_pending() or done.done())
        done.result()

    def sample(self, value, ago=0.0, good=True, id="Trip"):
        return {"id": id, "v": value, "q": good, "t": round((self.clock.wall() - ago) * 1000)}

    def samples(self, *samples, **options):
        """One message, in which a tag that nothing is bound to comes first."""
        self.send(TOPIC, json.dumps({"values": [self.sample(0, id="Other"), *samples]}), **options)

    def say(self, value, **keys):
        self.samples(self.sample(value, **keys))

    def signals(self):
        return self.result(self.worker.signals("projector", None, "", slice(None)))[1]

    def signal(self):
        [only] = self.signals()
        return only

    def doubts(self):
        return self.last("summary")["doubts"]

    def events(self):
        return [entry.event for entry in self.worker.view("projector").journal.entries()]

    def probability(self, mode="fan_stuck"):
        """At this very moment, and not as last published."""
        snapshot = self.result(self.worker.snapshot("projector"))
        return assess_mode(snapshot.state.forecast, mode, snapshot.age, None).assessment.probability

    def refusals(self):
        return [each.reason for handled in self.handled for each in handled.rejections]
