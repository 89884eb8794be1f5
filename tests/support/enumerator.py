"""What a model means, by brute force: every combination of the sources' draws is listed and weighed.

It follows the manual, and imports nothing of riskmon. Models and events are plain data, with times in hours
("3h"). Times here are whole microseconds.
"""

import math
from functools import reduce
from itertools import groupby, pairwise

import numpy as np

from tests.support.true_sources import CHECKS, HOUR, OwnSource, Report, exact, ticks

__all__ = ["HOUR", "Enumerator", "ticks"]

LAWS = ("exponential", "weibull", "glm", "periodic_test")


def inputs_of(gate):
    ((kind, body),) = gate.items()
    inputs = body["of"] if kind in ("vote", "delay", "sustained", "memory") else body
    return inputs if isinstance(inputs, list) else [inputs]


def counted(events):
    """Without repeats, and without what is retracted."""
    kept = [event for index, event in enumerate(events) if "id" not in event or event not in events[:index]]

    def is_void(seq):
        named = (later for later, event in enumerate(kept, 1) if event.get("retract") == {"seq": seq})
        return any(not is_void(later) for later in named)

    return [(seq, event) for seq, event in enumerate(kept, 1) if "retract" not in event and not is_void(seq)]


def with_effects(events, actions):
    """In order of time, with each `started` replaced by the `applied` that it comes to, if it does."""
    timed = sorted((ticks(event["at"]), seq, event) for seq, event in events)
    effects, busy_until = [], {}
    for place, (time, seq, event) in enumerate(timed):
        name = event.get("action")
        if event.get("state") != "started":
            effects.append((time, seq, event))
            busy_until[name] = 0
        elif time >= busy_until.get(name, 0):
            end = busy_until[name] = time + ticks(actions[name].get("takes", 0))
            later = (other for at, _, other in timed[place + 1 :] if at < end and other.get("action") == name)
            if all(other["state"] == "started" for other in later):
                effects.append((end, seq, {"action": name, "state": "applied"}))
    return sorted(effects, key=lambda each: each[:2])


class Enumerator:
    """With continuous laws, nothing is looked at after `end`; without them, time has no end."""

    def __init__(self, model, events, end=math.inf, now=0):
        self.model, self.events, self.modes, self.now = model, events, model["modes"], now
        self.circumstances = model.get("circumstances", {})
        self.smooth = any(law in mode for mode in self.modes.values() for law in LAWS)
        self.end = end if self.smooth else math.inf
        names = [*self.modes, *self.circumstances]
        self.states, self.forcings, self.loads, self.service, self.switched = (
            {name: [] for name in names} for _ in range(5)
        )
        self.seen, self.applied = {}, []
        for time, seq, event in with_effects(counted(events), model.get("actions")):
            self._take(time, seq, event)
        onsets = self._onsets()
        self.own = {name: self._own(name, onsets.get(name, math.inf)) for name in self.modes}
        self.standing = self._standing()
        self.shared = {
            name for subject, is_present, *_ in self.standing if is_present for name in self.below(subject)
        }
        self.held = {name: self._held(name) for name in self.modes}
        self._outputs, self._chances = {}, {}

    def _take(self, time, seq, event):
        state = event.get("state")
        if "action" in event:
            action = self.model["actions"][event["action"]]
            for name, value in action.get("sets", {}).items():
                self.forcings[name].append((time, event["action"], value if state == "applied" else None))
            for name in action.get("repairs", []) if state == "applied" else []:
                self.states[name].append(Report(time, "repaired", seq=seq))
            self.applied += (
                [(time, seq, name) for name in action.get("sets", {})] if state == "applied" else []
            )
        elif "circumstance" in event:
            self.switched[event["circumstance"]].append((time, state == "on"))
        elif "observed" in event:
            self.seen.setdefault(str(event["observed"]), []).append((time, seq, state, event["observed"]))
        elif "load" in event:
            self.loads[event["mode"]].append((time, event["load"]))
        elif state in ("out_of_service", "in_service"):
            self.service[event["mode"]].append((time, event))
        else:
            q = exact(event.get("probability", 1) if state in ("present", "found") else 0)
            self.states[event["mode"]].append(Report(time, state, q, event.get("coverage", 1), seq))

    def _own(self, name, onset):
        mode, loads, outages = self.modes[name], self.loads[name], []
        for place, (time, event) in enumerate(self.service[name]):
            back = next(
                (at for at, later in self.service[name][place:] if later["state"] == "in_service"), math.inf
            )
            until = ticks(event["until"]) if "until" in event else math.inf
            is_open = event.get("confirm") and (until <= self.now or back < math.inf)
            outages.append((time, back if is_open else min(back, until)))
        factors = {
            c: body["multiplies"][name]
            for c, body in self.circumstances.items()
            if name in body.get("multiplies", ())
        }

        def pace(time):
            used = [
                min(1, max(0, (u - mode["load"]["min"]) / (mode["load"]["max"] - mode["load"]["min"])))
                for at, u in loads
                if at <= time
            ]
            return math.prod([*used[-1:], *(factor for c, factor in factors.items() if self.is_on(c, time))])

        breaks = {time for time, _ in loads} | {time for c in factors for time in self.breaks(c)}
        return OwnSource(mode, self.states[name], outages, pace, sorted(breaks), self.now, onset)

    def _onsets(self):
        onsets = {}
        for seen in self.seen.values():
            run = _last_run([(time, seq, state) for time, seq, state, _ in seen])
            for time, _, state in run:
                for name in self.below(seen[0][3]) if state == "present" else ():
                    onsets[name] = min(time, onsets.get(name, time))
        return onsets

    def _standing(self):
        """Each as (subject, whether present, time, seq). Random histories have findings on leaves only."""
        subjects = {key: seen[0][3] for key, seen in self.seen.items()} | {name: name for name in self.modes}
        standing = []
        for key, subject in subjects.items():
            found = [(time, seq, state) for time, seq, state, _ in self.seen.get(key, ())]
            for report in self.own[key].observations if key in self.own else ():
                found.append((report.time, report.seq, "absent" if report.state in CHECKS else "present"))
            standing += [
                (subject, state == "present", time, seq) for time, seq, state in _last_run(sorted(found))
            ]
        return standing

    def _held(self, name):
        below = self.below(name)
        cures = [
            (r.time, r.seq)
            for each in below & set(self.modes)
            for r in self.states[each]
            if r.state == "repaired"
        ]
        cures += [(time, seq) for time, seq, each in self.applied if each in below]
        if "cause" not in self.modes[name]:
            cures += [(r.time, r.seq) for r in self.states[name] if r.state in CHECKS and r.coverage == 1]
        runs = [list(run) for _, run in groupby(self.seen.get(name, ()), lambda seen: seen[2] == "present")]
        return [
            (time, min([after[0][0], *(cure[0] for cure in cures if cure > (time, seq))]))
            for run, after in pairwise([*runs, [(math.inf,)]])
            for time, seq, state, _ in (run[0], run[-1])
            if state == "present"
        ]

    def forced(self, name, time):
        past = [forcing for forcing in self.forcings[name] if forcing[0] <= time]
        for index in reversed(range(len(past))):
            if past[index][2] is not None and all(later[1] != past[index][1] for later in past[index + 1 :]):
                return past[index][2]
        return None

    def is_on(self, name, time):
        settings = [
            self.circumstances[name].get("default", False),
            *(on for at, on in self.switched[name] if at <= time),
        ]
        return settings[-1] if (forced := self.forced(name, time)) is None else forced

    def _source(self, name, time, read, observation):
        own = self.own[name]
        if not own.is_chain:
            is_drawn_anew = own.is_constant and name not in self.shared
            return read((name, own.life(time), observation if is_drawn_anew else None), own.at(time))
        if (certain := own.certain(time)) is not None:
            return np.bool_(certain)
        return read((name, own.life(time), "doubt"), own.doubt(time)) | read(own, time)

    def _present(self, cause, time, holder, read, pinned, observation=None):
        def present(part, when, holder=holder):
            return self._present(part, when, holder, read, pinned, observation) if when >= 0 else np.False_

        if isinstance(cause, str):
            if cause in self.circumstances:
                return np.bool_(self.is_on(cause, time))
            if cause in pinned:
                return np.bool_(pinned[cause])
            if observation is None and any(start <= time < end for start, end in self.held[cause]):
                return np.True_
            if (forced := self.forced(cause, time)) is not None:
                return np.bool_(forced)
            own, below = self._source(cause, time, read, observation), self.modes[cause].get("cause")
            return own if below is None else own | present(below, time, cause)
        ((kind, body),) = cause.items()
        if kind == "memory":
            giving = any(start <= time < end for start, end in self.output(body, holder))
            return read(id(body), exact(body.get("gives", 1)) if giving else 0)
        if kind == "delay":
            return present(body["of"], time - ticks(body["by"]))
        if kind == "sustained":
            return present(body["of"], time) & present(body["of"], time - ticks(body["for"]))
        count = sum(present(part, time).astype(int) for part in inputs_of(cause))
        if kind in ("not", "xor"):
            return count == (0 if kind == "not" else 1)
        return count >= (len(body) if kind == "and" else body["at_least"] if kind == "vote" else 1)

    def weigh(self, formula):
        """The chances that `formula(read)` is true, and false, each together with the observations."""
        levels, times = {}, {}

        def note(source, value):
            if isinstance(source, OwnSource):
                times.setdefault(source, set()).add(value)
            elif 0 < value < 1:
                levels.setdefault(source, {0, 1}).add(value)
            return np.False_

        def read(source, value):
            if isinstance(source, OwnSource):
                states = [bits[sorted(times[source]).index(value)] for bits, _ in ways[source]]
            elif value in (0, 1):
                return np.bool_(value == 1)
            else:
                states = [high <= value for high, _ in ways[source]]
            return np.array(states).reshape([-1 if other == source else 1 for other in ways])

        def evidence(read):
            fits = (
                self._present(what, at, None, read, {}, seq) == seen for what, seen, at, seq in self.standing
            )
            return reduce(np.logical_and, fits, np.True_)

        formula(note), evidence(note)
        ways = {source: [(b, b - a) for a, b in pairwise(sorted(cuts))] for source, cuts in levels.items()}
        ways |= {source: source.patterns(tuple(sorted(each))) for source, each in times.items()}
        widths = ([float(width) for _, width in each] for each in ways.values())
        weights, holds = reduce(np.multiply.outer, widths, np.float64(1)) * evidence(read), formula(read)
        return float((weights * holds).sum()), float((weights * ~holds).sum())

    def chances(self, cause, time, holder=None, pinned=None):
        """Of present, and of absent. `pinned` modes are held true or false, but not for memory gates."""
        key = cause if isinstance(cause, str) else id(cause), time, str(pinned)
        if key not in self._chances:
            p, q = self.weigh(lambda read: self._present(cause, time, holder, read, pinned or {}))
            self._chances[key] = (p / (p + q), q / (p + q)) if self.standing else (p, q)
        return self._chances[key]

    def chance_of_source(self, name, time):
        p, q = self.weigh(lambda read: self._source(name, time, read, None))
        return p / (p + q)

    @property
    def is_consistent(self):
        return self.weigh(lambda read: np.True_)[0] > 0

    def breaks(self, cause, holder=None):
        """Every time at which the probability may jump or bend."""
        if isinstance(cause, str):
            times = {time for time, *_ in self.forcings[cause]}
            if cause in self.circumstances:
                return {0, *times, *(time for time, _ in self.switched[cause])}
            times |= self.own[cause].breaks(self.end) | {time for span in self.held[cause] for time in span}
            times |= {
                time for subject, _, at, _ in self.standing for time in self._read_at(subject, at, cause)
            }
            below = self.modes[cause].get("cause")
            return (times if below is None else times | self.breaks(below, cause)) - {math.inf}
        if "memory" in cause:
            return {0, *(time for span in self.output(cause["memory"], holder) for time in span)} - {math.inf}
        times = {time for part in inputs_of(cause) for time in self.breaks(part, holder)}
        return {0} | {time + lag for time in times for lag in _lags(cause)}

    def _read_at(self, cause, time, name):
        if isinstance(cause, str):
            below = self.modes.get(cause, {}).get("cause")
            return (
                {time}
                if cause == name and time >= 0
                else set()
                if below is None
                else self._read_at(below, time, name)
            )
        return {
            at
            for part in inputs_of(cause)
            for lag in _lags(cause)
            for at in self._read_at(part, time - lag, name)
        }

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
            resets = [report.time for report in self.states[holder] if report.state == "repaired"]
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
            below = self.modes.get(cause, {}).get("cause")
            return {cause} | (set() if below is None else self.below(below, through_memory))
        parts = inputs_of(cause) if through_memory or "memory" not in cause else []
        return {name for part in parts for name in self.below(part, through_memory)}

    def least_delay(self, cause, names):
        """The shortest way in time from one of these modes up to a cause."""
        if isinstance(cause, str):
            below = self.modes.get(cause, {}).get("cause")
            return 0 if cause in names else math.inf if below is None else self.least_delay(below, names)
        return min(_lags(cause)) + min(self.least_delay(part, names) for part in inputs_of(cause))

    def starting(self, actions, start):
        """The same plant, with these actions started at a time."""
        effects = [
            {"action": name, "state": "applied", "at": start + ticks(action.get("takes", 0))}
            for name, action in self.model["actions"].items()
            if name in actions
        ]
        return Enumerator(self.model, self.events + effects, self.end, self.now)


def _lags(gate):
    if "sustained" in gate:
        return 0, ticks(gate["sustained"]["for"])
    return (ticks(gate["delay"]["by"]) if "delay" in gate else 0,)


def _last_run(seen):
    """Of one subject's (time, seq, state), those that stand."""
    if not seen or seen[-1][2] != "present":
        return [each for each in seen[-1:] if each[2] == "absent"]
    first = max((place + 1 for place, each in enumerate(seen) if each[2] != "present"), default=0)
    return sorted(
        {*(each for each in seen[max(first - 1, 0) : first] if each[2] == "absent"), seen[first], seen[-1]}
    )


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
