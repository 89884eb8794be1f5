"""Small random models and histories. Times are whole hours in a short span, so that many coincide."""

import random

from hypothesis import strategies

CHANCES = (0, 0.1, 0.3, 0.5, 0.6, 0.9, 1, 1)
LEVELS = (0.05, 0.3, 0.5, 0.75, 1)
# A smooth curve leaves an episode's value too slowly for two programs to agree on the moment.
SMOOTH_LEVELS = (0.07, 0.23, 0.47, 0.77, 1)


class RandomPlant:
    def __init__(self, seed, smooth=False):
        """`seed` is a number, or a `Drawn`."""
        self.random, self.smooth = random.Random(seed) if isinstance(seed, int) else seed, smooth
        self.levels = SMOOTH_LEVELS if smooth else LEVELS
        self.modes = {}
        for index in range(self.random.randint(2, 4)):
            self.modes[f"fault{index}"] = self._prior(law=smooth and index == 0)
        for index in range(self.random.randint(1, 3)):
            prior = self._prior() if self.random.random() < 0.15 else {}
            self.modes[f"failure{index}"] = {**prior, "cause": self._cause(self.random.randint(1, 3))}
        for name in (list(self.modes)[-1], self._mode()):
            self.modes[name] |= {"severity": 3}
        for mode in self.modes.values():
            mode["danger_threshold"] = self.random.choice(self.levels)
        self.actions = {f"action{index}": self._action() for index in range(self.random.randint(0, 4))}
        self.model = {
            "name": "random",
            "horizon": self.random.choice(["12h", "30h"] if smooth else ["12h", "200h", "200h"]),
            "hold": self.random.choice(["1h", "4h", "10h"]),
            "modes": self.modes,
            "actions": self.actions,
        }
        self.events = [self._event() for _ in range(self.random.choice([0, 1, 2, 4, 8, 14]))]
        self.now = self._hours(0, 10)

    def _hours(self, low, high):
        return f"{self.random.randint(low, high)}h"

    def _mode(self):
        return self.random.choice(list(self.modes))

    def _prior(self, law=False):
        kind = self.random.choice(["none", "constant", "episodes", "episodes"])
        if law or (self.smooth and self.random.random() < 0.5):
            kind = self.random.choice(["exponential", "loaded", "weibull"])
        if kind == "episodes":
            count = self.random.randint(1, 4)
            return {"fpe": {self._hours(0, 16): self.random.choice(CHANCES) for _ in range(count)}}
        if kind == "weibull":
            shape, shift = self.random.choice([0.7, 1, 1.5, 2]), self.random.choice(["0h", "5h"])
            return {"weibull": {"shape": shape, "scale": self._hours(25, 60), "shift": shift}}
        if kind in ("exponential", "loaded"):
            load = {"load": {"min": 1, "max": 5}} if kind == "loaded" else {}
            return {"exponential": {"mttf": self._hours(15, 60)}, **load}
        return {"probability": self.random.choice(CHANCES)} if kind == "constant" else {}

    def _cause(self, depth):
        if depth == 0 or self.random.random() < 0.1:
            return self.random.choice([self._mode(), list(self.modes)[-1]])
        kind = self.random.choice(
            ["or", "or", "and", "and", "not", "xor", "vote", "delay", "delay", "memory"]
        )
        count = {"or": 2, "and": 2, "xor": 2, "vote": self.random.randint(2, 4)}.get(kind, 1)
        inputs = [self._cause(self.random.randint(0, depth - 1) if i else depth - 1) for i in range(count)]
        if kind == "vote":
            return {"vote": {"at_least": self.random.randint(1, count), "of": inputs}}
        if kind == "delay":
            return {"delay": {"of": inputs[0], "by": self._hours(0, 4)}}
        if kind == "memory":
            return {"memory": {"of": inputs[0], **self._recall()}}
        return {kind: inputs[0] if kind == "not" else inputs}

    def _recall(self):
        recall = {"at_least": self.random.choice(self.levels), "gives": self.random.choice([0.4, 0.8, 1, 1])}
        if self.random.random() < 0.35:
            start = self.random.randint(0, 12)
            end = start + self.random.randint(1, 4)
            over = {"over": [self._hours(end, end + 2), self._hours(end + 3, end + 6)]}
            return recall | {"during": [f"{start}h", f"{end}h"]} | self.random.choice([{}, over])
        lasting = {"after": self._hours(0, 3), "lasts": self._hours(0, 4)}
        return recall | {"for": self._hours(0, 4)} | self.random.choice([{}, lasting])

    def _action(self):
        action = {"cost": self.random.randint(1, 3), "takes": self._hours(0, 3)}
        for _ in range(self.random.choice([1, 1, 2])):
            if self.random.random() < 0.5:
                action.setdefault("sets", {})[self._mode()] = self.random.random() < 0.4
            else:
                action.setdefault("repairs", []).append(self._mode())
        return action

    def _event(self):
        event, mode = {"at": self._hours(0, 14)}, self._mode()
        if self.random.random() < 0.2:
            event["id"] = self.random.choice("ab")
        if self.actions and self.random.random() < 0.25:
            state = self.random.choice(["applied", "applied", "reverted"])
            return event | {"action": self.random.choice(list(self.actions)), "state": state}
        if "load" in self.modes[mode] and self.random.random() < 0.6:
            return event | {"mode": mode, "load": self.random.randint(0, 6)}
        state = self.random.choice(["present", "present", "present", "absent", "repaired", "unknown"])
        if state == "present" and self.random.random() < 0.35:
            event["probability"] = self.random.choice([0, 0.2, 0.6, 1])
        return event | {"mode": mode, "state": state}


class Drawn:
    """What `RandomPlant` asks of a generator, answered by Hypothesis so that a failing plant shrinks."""

    def __init__(self, data):
        self._draw = data.draw

    def randint(self, low, high):
        return self._draw(strategies.integers(low, high))

    def choice(self, choices):
        return choices[self.randint(0, len(choices) - 1)]

    def random(self):
        return 1 - self.randint(1, 100) / 100  # shrinks towards "the rare thing does not happen"


class RunningPlant(RandomPlant):
    """With all that a real plant reports: repairable and tested parts, partial checks, outages,
    circumstances, actions under way and retractions. With `observed`, symptoms and findings too, and no
    memory gate."""

    def __init__(self, seed, smooth=False, observed=False):
        self.observed, self.circumstances = observed, {"busy": {"default": True}, "storm": {"multiplies": {}}}
        super().__init__(seed, smooth)
        self.model["circumstances"] = self.circumstances
        for name, mode in self.modes.items():
            if mode.keys() & {
                "exponential",
                "weibull",
                "glm",
                "periodic_test",
                "probability",
            } and self._rarely(0.3):
                self.circumstances["storm"]["multiplies"][name] = self.random.choice([3, 0.5])
        for action in self.actions.values():
            if self._rarely(0.15):
                action.setdefault("sets", {})[self.random.choice(["busy", "storm"])] = self._rarely(0.5)
        for _ in range(self.random.randint(1, 4) if observed else 0):
            self.events.insert(self.random.randint(0, len(self.events)), self._observation())
        self.events = [{key: value for key, value in event.items() if key != "id"} for event in self.events]
        self.now = self._hours(8, 15) if observed else self.now
        for _ in range(self.random.choice([0, 0, 1, 3]) if self.events else 0):
            self.events.append({"retract": {"seq": self.random.randint(1, len(self.events))}})

    def _rarely(self, chance):
        return self.random.random() < chance

    def _prior(self, law=False):
        if self.smooth and self._rarely(0.4):
            rates = {"rate": self.random.choice(["0.013/h", "0.11/h"])}
            repair = {"repair_rate": self.random.choice(["0.3/h", "0.9/h"])}
            if self._rarely(0.5):
                return {"glm": rates | repair | self.random.choice([{}, {"on_demand": 0.1}])}
            tests = {"every": self._hours(4, 9), "first": self._hours(1, 6), "recorded": self._rarely(0.3)}
            return {"periodic_test": rates | tests | self.random.choice([{}, repair])}
        return super()._prior(law)

    def _cause(self, depth):
        if depth and self._rarely(0.2):
            return {"sustained": {"of": self._cause(depth - 1), "for": self._hours(1, 3)}}
        if depth and self._rarely(0.1):
            return {"and": [self.random.choice(["busy", {"not": "storm"}]), self._cause(depth - 1)]}
        cause = super()._cause(depth)
        return (
            cause["memory"]["of"]
            if self.observed and isinstance(cause, dict) and "memory" in cause
            else cause
        )

    def _event(self):
        event, kind = (
            super()._event(),
            self.random.choice(["plain"] * 4 + ["check", "outage", "circumstance"]),
        )
        at = {"at": event["at"]}
        if "action" in event:
            return event | {"state": "started"} if self._rarely(0.4) else event
        if kind == "circumstance":
            return at | {
                "circumstance": self.random.choice(["busy", "storm"]),
                "state": self.random.choice(["on", "off"]),
            }
        name = event["mode"]
        mode = self.modes[name]
        if kind == "outage":
            until = {
                "until": f"{int(at['at'][:-1]) + self.random.randint(1, 5)}h",
                "confirm": self._rarely(0.3),
            }
            ends = self.random.choice([{"state": "in_service"}, {}, until, until])
            return at | {"mode": name, "state": "out_of_service"} | ends
        if self.observed and "cause" in mode:  # the enumerator knows findings on leaves only
            return at | {"mode": name, "state": "repaired"}
        if kind == "check":
            is_partial = mode.keys() & {"exponential", "weibull", "probability"}
            coverage = {"coverage": self.random.choice([0.3, 0.6, 0.9])} if is_partial else {}
            return at | {"mode": name, "state": self.random.choice(["absent", "tested"])} | coverage
        if event.get("state") == "unknown" and mode.keys() & {"glm", "periodic_test"}:
            return event | {"state": "tested"}
        return event

    def _observation(self):
        at, name = {"at": self._hours(0, 12)}, self.random.choice(list(self.modes)[::-1])
        if "cause" not in self.modes[name] and self._rarely(0.4):
            return at | {"mode": name, "state": "found"}
        first, second = list(self.modes)[:2]
        subject = self.random.choice([name, name, list(self.modes)[-1], {"or": [first, second]}])
        return at | {
            "observed": subject,
            "state": self.random.choice(["present"] * 4 + ["absent"] * 3 + ["unknown"]),
        }
