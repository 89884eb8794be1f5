"""A plant's state beside its journal, and random histories long enough to be folded many times over."""

import json
import random

from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.engine.sources.evidence import order
from riskmon.model.document import Document
from riskmon.model.events import PLAIN, Details, Event, aimed, as_received
from riskmon.model.validation import build_model
from riskmon.monitor.state import PlantState


def compile_model(model):
    return CompiledModel(build_model(Document({"name": "m"} | model)))


class Journaled:
    """What the daemon does with a plant, less its threads and its store."""

    def __init__(self, compiled):
        self.compiled, self.journal, self.arrivals, self.records = compiled, [], [], {}
        self.state = PlantState.resume(compiled, None, read=self._record)
        self.events_read = self.records_read = 0

    def _record(self, edition, key):
        self.records_read += 1
        return self.records.get((edition, key))

    def reread(self, track, age):
        events = sorted((event for event in self.journal if event.track == track), key=order)
        for event in [e for e in events if e.at < age][-1:] + [e for e in events if e.at >= age]:
            self.events_read += 1
            yield event

    def take(self, *events, age=None):
        for event in events:
            self.journal.append(event.numbered(len(self.journal) + 1))
            self.arrivals.append(max([event.at if age is None else age, *self.arrivals[-1:]]))
            self.state.take(self.journal[-1])
        self.state.resolve_late_events(self.reread)

    def fold(self):
        self.state.fold(self.arrivals[-1])

    def restart(self):
        snapshot, archive = (
            json.loads(json.dumps(self.state.snapshot())),
            self.state.forecast.evidence.archive,
        )
        self.records |= {(self.state.edition, key): text for key, text in archive.unsaved.items()}
        self.state = PlantState.resume(self.compiled, snapshot, read=self._record)
        self.state.resolve_late_events(self.reread)

    def change_model(self, compiled):
        self.compiled = compiled
        self.restart()
        for event in self.journal[self.state.revision :]:
            self.state.take(event)
            if self.state.backlog >= 50:
                self.state.resolve_late_events(self.reread)
                self.state.fold(self.arrivals[event.seq - 1])
        self.state.resolve_late_events(self.reread)

    def whole(self, count=None, more=()):
        """A forecast that keeps every event that stands."""
        events, void = [*self.journal[:count], *more], set()
        for event in reversed(events):
            if event.kind == "retract" and event.seq not in void:
                void.add(int(event.value))
        forecast = Forecast(self.compiled)
        for event in events:
            if event.kind != "retract" and event.seq not in void:
                forecast.apply(event)
        return forecast


class RandomHistory:
    """A model with every kind of source and gate, and a few busy diagnosers. Times are whole seconds."""

    LEVELS = (0.07, 0.23, 0.47, 0.77, 1)

    def __init__(self, seed, symptoms=False):
        self.random, self.symptoms, self.age = random.Random(seed), symptoms, 0.0
        chance = self.random
        self.leaves = [f"fault{index}" for index in range(chance.randint(2, 4))]
        self.modes = {name: self._prior() for name in self.leaves}
        multiplied = [name for name, mode in self.modes.items() if mode and "fpe" not in mode]
        self.circumstances = {"storm": {"multiplies": dict.fromkeys(multiplied[:1], 3)}}
        if chance.random() < 0.4:
            self.circumstances |= {"day": {"group": "shift", "default": True}, "night": {"group": "shift"}}
        for index in range(chance.randint(1, 3)):
            cause = self._cause(chance.randint(1, 3))
            self.modes[f"failure{index}"] = {"cause": cause, "severity": chance.choice([1, 3])}
        self.actions = {f"action{index}": self._action() for index in range(chance.randint(1, 2))}
        if chance.random() < 0.25:
            self.modes["strike"] = {"frequency": "100/y"}
            self.modes["blast"] = {"cause": {"and": ["strike", self.leaves[0]]}, "severity": 4}
        self.habits = [self._habit() for _ in range(chance.randint(1, 4))]
        self.last = {}

    def model(self):
        """Each call gives other thresholds."""
        levels = {name: {"danger_threshold": self.random.choice(self.LEVELS)} for name in self.modes}
        modes = {name: mode | levels[name] for name, mode in self.modes.items()}
        parts = {"modes": modes, "actions": self.actions, "circumstances": self.circumstances}
        return compile_model({"horizon": "300s", "hold": "20s"} | parts)

    def _seconds(self, low, high):
        return f"{self.random.randint(low, high)}s"

    def _prior(self):
        life, load = self._seconds(300, 3000), {"load": {"min": 0, "max": 1}}
        return self.random.choice(
            [
                {},
                {"probability": self.random.choice([0.1, 0.6, 1])},
                {"fpe": {self._seconds(0, 600): self.random.choice([0.1, 0.6, 1]) for _ in range(2)}},
                {"exponential": {"mttf": life}},
                {"exponential": {"mttf": life}} | load,
                {"exponential": {"mttf": life}} | load,
                {"weibull": {"shape": 1.7, "scale": life}},
                {"glm": {"rate": "5/h", "repair_rate": "20/h"}},
                {"periodic_test": {"rate": "9/h", "every": "97s", "recorded": self.random.random() < 0.5}},
            ]
        )

    def _cause(self, depth):
        chance = self.random
        if depth == 0:
            return chance.choice([*self.modes, *self.leaves, chance.choice(list(self.circumstances))])
        kind = chance.choice(
            ["or", "or", "and", "not", "vote", "delay", "delay", "sustained", "memory", "memory"]
        )
        inputs = [self._cause(depth - 1), *(self._cause(chance.randint(0, depth - 1)) for _ in range(2))]
        if kind == "memory":
            start = chance.randint(0, 300)
            rule = chance.choice(
                [
                    {"for": self._seconds(0, 40)},
                    {"for": self._seconds(0, 6), "after": self._seconds(0, 4), "lasts": self._seconds(0, 5)},
                    {"for": self._seconds(0, 6), "lasts": self._seconds(0, 60)},
                    {"during": [f"{start}s", f"{start + chance.randint(1, 9)}s"]},
                ]
            )
            levels = {"at_least": chance.choice(self.LEVELS), "gives": chance.choice([0.6, 1, 1])}
            return {"memory": {"of": inputs[0]} | rule | levels}
        return {
            kind: {
                "not": inputs[0],
                "vote": {"at_least": 2, "of": inputs},
                "delay": {"of": inputs[0], "by": self._seconds(1, chance.choice([5, 90]))},
                "sustained": {"of": inputs[0], "for": self._seconds(1, 30)},
            }.get(kind, inputs[:2])
        }

    def _action(self):
        chance = self.random
        target = chance.choice([*self.modes, "storm"])
        is_repair = target != "storm" and chance.random() < 0.4
        effect = {"repairs": [target]} if is_repair else {"sets": {target: chance.random() < 0.5}}
        return effect | {"takes": self._seconds(0, 9)}

    def _habit(self):
        """What one diagnoser chooses among."""
        chance, mode = self.random, self.random.choice(self.leaves)
        loads = [("load", mode, value, PLAIN) for value in (0.0, 0.2, 0.5, 1.0)]
        absent, switch = ("absent", mode, None, PLAIN), chance.choice(list(self.circumstances))
        action = chance.choice(list(self.actions))
        return chance.choice(
            [
                [("present", mode, None, PLAIN), absent],
                [("present", mode, None, PLAIN), absent],
                [("present", mode, value, PLAIN) for value in (0.2, 0.4, 0.9)],
                [("absent", mode, None, Details(coverage=coverage)) for coverage in (0.3, 0.6)],
                [("present", mode, None, PLAIN), ("repaired", mode, None, PLAIN)],
                [("on", switch, None, PLAIN), ("off", switch, None, PLAIN)],
                [(kind, action, None, PLAIN) for kind in ("applied", "reverted")],
                [absent],
                *([loads] * 8 if "load" in self.modes[mode] else []),
            ]
        )

    def _anything(self, at):
        chance, mode = self.random, self.random.choice([name for name in self.modes if name != "strike"])
        checks = Details(coverage=chance.choice([0.5, 1.0]), continuing=chance.random() < 0.3)
        choices = [
            *((kind, mode, None, PLAIN) for kind in ("present", "absent", "repaired", "unknown", "tested")),
            ("present", mode, 0.5, PLAIN),
            ("absent", mode, None, checks),
            ("out_of_service", mode, None, Details(until=at + 9)),
            (
                chance.choice(["applied", "reverted", "started"]),
                chance.choice(list(self.actions)),
                None,
                PLAIN,
            ),
            ("on", "storm", None, Details(until=at + 30)),
            chance.choice(chance.choice(self.habits)),
        ]
        if self.symptoms:
            states = ("present", "absent", "absent", "unknown")
            choices += [(f"observed_{state}", mode, None, PLAIN) for state in states]
            choices += [("found", mode, None, PLAIN)] if chance.random() < 0.3 else []
        return chance.choice(choices)

    def next_event(self, journal):
        chance = self.random
        self.age += chance.choice([0, 1, 1, 2, 5])
        at, draw = self.age, chance.random()
        if draw < 0.02 and journal:
            return aimed(Event("retract", "", at, 1.0), [chance.choice(journal)])
        if draw < 0.05:
            at = float(chance.randint(0, int(at)))
        elif draw < 0.08:
            at = max(0.0, at + chance.randint(-4, 3))
        habit = chance.randrange(len(self.habits))
        if habit not in self.last or chance.random() < 0.7:
            self.last[habit] = chance.choice(self.habits[habit])
        kind, subject, value, details = self._anything(at) if draw < 0.04 or draw > 0.97 else self.last[habit]
        return as_received(Event(kind, subject, at, value, details=details), self.age)
