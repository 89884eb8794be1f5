"""Small random models and histories. Times are whole hours in a short span, so that many coincide."""

import random

CHANCES = (0, 0.1, 0.3, 0.5, 0.6, 0.9, 1, 1)
LEVELS = (0.05, 0.3, 0.5, 0.75, 1)
# A smooth curve leaves an episode's value too slowly for two programs to agree on the moment.
SMOOTH_LEVELS = (0.07, 0.23, 0.47, 0.77, 1)


class RandomPlant:
    def __init__(self, seed, smooth=False):
        self.random, self.smooth = random.Random(seed), smooth
        self.levels = SMOOTH_LEVELS if smooth else LEVELS
        self.modes = {}
        for index in range(self.random.randint(2, 4)):
            self.modes[f"fault{index}"] = self._prior(law=smooth and index == 0)
        for index in range(self.random.randint(1, 3)):
            prior = self._prior() if self.random.random() < 0.15 else {}
            self.modes[f"failure{index}"] = {**prior, "cause": self._cause(self.random.randint(1, 3))}
        for name in {list(self.modes)[-1], self._mode()}:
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
