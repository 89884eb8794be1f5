"""What a model means, by brute force: every combination of the sources' draws is listed and weighed.

It follows docs/model.md and docs/assessment.md, and imports nothing of riskmon. Models and events are
plain data, with times in hours ("3h"). Times here are whole microseconds, and episodes are fractions.
"""

import math
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise

import numpy as np

HOUR = 3_600_000_000
LAWS = ("exponential", "weibull")


def ticks(text):
    return text if isinstance(text, int) else round(Fraction(text.removesuffix("h")) * HOUR)


def exact(number):
    return Fraction(str(number))


def inputs_of(gate):
    ((kind, body),) = gate.items()
    inputs = body["of"] if kind in ("vote", "delay", "memory") else body
    return inputs if isinstance(inputs, list) else [inputs]


class OwnSource:
    def __init__(self, mode, states, loads):
        self.mode, self.states = mode, states
        self.loads = [(0, 1.0)]
        for time, load in loads:
            low, high = mode["load"]["min"], mode["load"]["max"]
            self.loads.append((time, min(1, max(0, (load - low) / (high - low)))))
        self.episodes = sorted((ticks(start), exact(p)) for start, p in mode.get("fpe", {}).items())
        self.origins = [0]  # when it was last new, after each state event
        for time, state, q in states:
            refuted = state in ("present", "absent") and q < 1 and self.survival(self.origins[-1], time) == 0
            self.origins.append(time if state == "repaired" or refuted else self.origins[-1])
        self.at = cache(self._at)

    def survival(self, origin, time):
        if "exponential" in self.mode:
            spans = pairwise([*self.loads, (math.inf, 0)])
            wear = sum(max(0, min(end, time) - max(start, origin)) * u for (start, u), (end, _) in spans)
            return Fraction(math.exp(-wear / ticks(self.mode["exponential"]["mttf"])))
        if law := self.mode.get("weibull"):
            age = max(0, time - origin - ticks(law.get("shift", 0)))
            return Fraction(math.exp(-((age / ticks(law["scale"])) ** law["shape"])))
        started = [p for start, p in self.episodes if origin + start <= time]
        return 1 - (started[-1] if started else exact(self.mode.get("probability", 0)))

    def _at(self, time):
        count = sum(at <= time for at, _, _ in self.states)
        since, state, q = self.states[count - 1] if count else (0, "unknown", 0)
        if state != "present" and count < len(self.states) and self.states[count][1] in ("present", "absent"):
            return 0
        prior = 1 - self.survival(self.origins[count], time)
        if state in ("unknown", "repaired"):
            return prior
        survived = self.survival(self.origins[count - 1], since)
        return q + (1 - q) * (max(0, (prior - (1 - survived)) / survived) if survived else prior)

    def breaks(self):
        starts = [start for start, _ in self.episodes] + [ticks(self.mode.get("weibull", {}).get("shift", 0))]
        times = {origin + start for origin in self.origins for start in starts}
        return times | {time for time, *_ in self.states + self.loads}


class Enumerator:
    """With continuous laws, nothing is looked at after `end`; without them, time has no end."""

    def __init__(self, model, events, end=math.inf):
        self.model, self.events, self.modes = model, events, model["modes"]
        self.smooth = any(law in mode for mode in self.modes.values() for law in LAWS)
        self.end = end if self.smooth else math.inf
        ids = [event.get("id") for event in events]
        kept = [
            event for index, event in enumerate(events) if not ids[index] or ids[index] not in ids[:index]
        ]
        self.states, self.forcings, loads = ({name: [] for name in self.modes} for _ in range(3))
        for event in sorted(kept, key=lambda event: ticks(event["at"])):
            time, state = ticks(event["at"]), event.get("state")
            if "action" in event:
                action = model["actions"][event["action"]]
                for name, value in action.get("sets", {}).items():
                    self.forcings[name].append((time, event["action"], value if state == "applied" else None))
                for name in action.get("repairs", []) if state == "applied" else []:
                    self.states[name].append((time, "repaired", 0))
            elif "load" in event:
                loads[event["mode"]].append((time, event["load"]))
            else:
                q = exact(event.get("probability", 1)) if state == "present" else 0
                self.states[event["mode"]].append((time, state, q))
        self.own = {
            name: OwnSource(mode, self.states[name], loads[name]) for name, mode in self.modes.items()
        }
        self._outputs, self._chances = {}, {}

    def forced(self, name, time):
        past = [forcing for forcing in self.forcings[name] if forcing[0] <= time]
        for index in reversed(range(len(past))):
            if past[index][2] is not None and all(later[1] != past[index][1] for later in past[index + 1 :]):
                return past[index][2]
        return None

    def _present(self, cause, time, holder, read, pinned):
        if isinstance(cause, str):
            if (forced := pinned.get(cause, self.forced(cause, time))) is not None:
                return np.bool_(forced)
            own, below = read(cause, self.own[cause].at(time)), self.modes[cause].get("cause")
            return own if below is None else own | self._present(below, time, cause, read, pinned)
        ((kind, body),) = cause.items()
        if kind == "memory":
            giving = any(start <= time < end for start, end in self.output(body, holder))
            return read(id(body), exact(body.get("gives", 1)) if giving else 0)
        if kind == "delay":
            time -= ticks(body["by"])
            if time < 0:
                return np.False_
        count = sum(self._present(part, time, holder, read, pinned).astype(int) for part in inputs_of(cause))
        if kind in ("not", "xor"):
            return count == (0 if kind == "not" else 1)
        return count >= (len(body) if kind == "and" else body["at_least"] if kind == "vote" else 1)

    def chances(self, cause, time, holder=None, pinned=None):
        """Of present, and of absent. `pinned` modes are held true or false, but not for memory gates."""
        key = cause if isinstance(cause, str) else id(cause), time, str(pinned)
        if key not in self._chances:
            cuts = {}

            def note(source, p):
                if 0 < p < 1:
                    cuts.setdefault(source, {0, 1}).add(p)
                return np.bool_(p == 1)

            def read(source, p):
                if p in (0, 1):
                    return np.bool_(p == 1)
                shape = [-1 if other == source else 1 for other in cells]
                return np.array([high <= p for _, high in cells[source]]).reshape(shape)

            self._present(cause, time, holder, note, pinned or {})
            cells = {source: list(pairwise(sorted(levels))) for source, levels in cuts.items()}
            widths = ([float(high - low) for low, high in each] for each in cells.values())
            weights = reduce(np.multiply.outer, widths, np.float64(1))
            present = self._present(cause, time, holder, read, pinned or {})
            self._chances[key] = float((weights * present).sum()), float((weights * ~present).sum())
        return self._chances[key]

    def breaks(self, cause, holder=None):
        """Every time at which the probability may jump or bend."""
        if isinstance(cause, str):
            below = self.modes[cause].get("cause")
            times = self.own[cause].breaks() | {time for time, *_ in self.forcings[cause]}
            return times if below is None else times | self.breaks(below, cause)
        if "memory" in cause:
            return {0, *(time for span in self.output(cause["memory"], holder) for time in span)} - {math.inf}
        lag = ticks(cause["delay"]["by"]) if "delay" in cause else 0
        return {0} | {time + lag for part in inputs_of(cause) for time in self.breaks(part, holder)}

    def times(self, cause, holder=None, start=0, end=math.inf):
        """Enough times in [start, end) to see all that the probability does."""
        end, times = min(end, self.end), {start, *self.breaks(cause, holder)}
        if self.smooth:
            times |= {time + step for time in times for step in (-1, 100_000)}
            times |= {*range(0, end, HOUR // 2), end - 1}
        return sorted(time for time in times if start <= time < end)

    def stretches(self, cause, test, holder=None, start=0, end=math.inf):
        """Where `test(p, q)` holds. One that is still on at `end` is given no end."""

        def holds(time):
            return test(*self.chances(cause, time, holder))

        flips = [start] if holds(start) else []
        for left, right in pairwise(self.times(cause, holder, start, end)):
            if holds(left) != holds(right):
                while self.smooth and right - left > 1:
                    middle = (left + right) // 2
                    left, right = (middle, right) if holds(middle) == holds(left) else (left, middle)
                flips.append(right)
        return list(zip(flips[::2], [*flips[1::2], math.inf], strict=False))

    def at_least(self, cause, level, holder=None, start=0, end=math.inf):
        level *= 1 - 1e-12
        return self.stretches(
            cause, lambda p, q: p >= level if level < 0.5 else q <= 1 - level, holder, start, end
        )

    def output(self, gate, holder):
        """When a memory gate gives. The stretches may overlap."""
        if id(gate) not in self._outputs:
            runs = self.at_least(gate["of"], gate.get("at_least", 1), holder)
            resets = [time for time, state, _ in self.states[holder] if state == "repaired"]
            given = []
            for reset, next_reset in pairwise([0, *resets, math.inf]):
                for start, end in runs:
                    if end > reset and (span := _remembered(gate, max(start, reset), end)):
                        given.append((span[0], min(span[1], next_reset)))
            self._outputs[id(gate)] = [(start, end) for start, end in given if start < end]
        return self._outputs[id(gate)]

    def below(self, cause, through_memory=True):
        """The modes that a cause reads."""
        if isinstance(cause, str):
            below = self.modes[cause].get("cause")
            return {cause} | (set() if below is None else self.below(below, through_memory))
        parts = inputs_of(cause) if through_memory or "memory" not in cause else []
        return {name for part in parts for name in self.below(part, through_memory)}

    def least_delay(self, cause, names):
        """The shortest way in time from one of these modes up to a cause."""
        if isinstance(cause, str):
            below = self.modes[cause].get("cause")
            return 0 if cause in names else math.inf if below is None else self.least_delay(below, names)
        lag = ticks(cause["delay"]["by"]) if "delay" in cause else 0
        return lag + min(self.least_delay(part, names) for part in inputs_of(cause))

    def starting(self, actions, start):
        """The same plant, with these actions started at a time."""
        effects = [
            {"action": name, "state": "applied", "at": start + ticks(action.get("takes", 0))}
            for name, action in self.model["actions"].items()
            if name in actions
        ]
        return Enumerator(self.model, self.events + effects, self.end)


def _remembered(gate, start, end):
    if "during" in gate:
        low, high = map(ticks, gate["during"])
        if start <= low and high <= end:
            return tuple(map(ticks, gate["over"])) if "over" in gate else (high, math.inf)
    elif end - start >= ticks(gate["for"]):
        after = ticks(gate.get("after", 0))
        stops = end + after + ticks(gate["lasts"]) if "lasts" in gate else math.inf
        return start + ticks(gate["for"]) + after, stops
    return None
