"""The timelines that are always 0 or 1: what actions force, outages, and circumstances."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.sources.rows import NEVER, Step, steps_as_pieces
from riskmon.engine.sources.timelines import Context
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.model.events import ACTION_STATES, Event
from riskmon.model.schema import Action


def _still_applied(applied: tuple[str, ...], event: Event) -> tuple[str, ...]:
    """The actions in force, the latest last."""
    if event.kind == "started":
        return applied
    others = tuple(name for name in applied if name != event.subject)
    return (*others, event.subject) if event.kind == "applied" else others


class Forcing(NamedTuple):
    """1 while, of the actions that set a mode, the latest still applied is one that is `wanted`."""

    wanted: Mapping[str, bool]
    past: Floats = NEVER
    applied: tuple[str, ...] = ()

    def after(self, events: Iterable[Event], context: Context) -> "Forcing":
        applied, steps = self.applied, []
        for event in events:
            applied = _still_applied(applied, event)
            steps.append((to_ticks(event.at), float(bool(applied) and self.wanted[applied[-1]])))
        return Forcing(self.wanted, steps_as_pieces(steps, self.past), applied)

    def pieces(self, context: Context) -> Floats:
        return self.past


class Outages(NamedTuple):
    """1 while a mode is out of service. Outages may overlap, and `in_service` ends all that have begun."""

    past: Floats = NEVER
    start: float = 0.0
    until: float = 0.0
    """The latest planned end."""
    confirm_by: float = FOR_EVER
    """The earliest end that still has to be confirmed."""

    def after(self, events: Iterable[Event], context: Context) -> "Outages":
        steps: list[Step] = []
        for event in events:
            time, details = to_ticks(event.at), event.details
            steps += self._steps(time, event.kind == "in_service", context)
            if event.kind == "in_service":
                self = Outages(self.past, time)
            else:
                until = FOR_EVER if details.until is None else to_ticks(details.until)
                confirm_by = min(self.confirm_by, until if details.confirm else FOR_EVER)
                self = Outages(self.past, time, max(self.until, until), confirm_by)
        return self._replace(past=steps_as_pieces(steps, self.past))

    def pieces(self, context: Context) -> Floats:
        return steps_as_pieces(self._steps(FOR_EVER, False, context), self.past)

    def _steps(self, end: float, is_confirmed: bool, context: Context) -> list[Step]:
        until = self.until
        if self.confirm_by < FOR_EVER and (
            context.clock.is_overdue("return", self.confirm_by, self.start, end) or is_confirmed
        ):
            until = FOR_EVER
        steps = [(self.start, float(self.start < until))]
        return [*steps, (until, 0.0)] if self.start < until < end else steps


class Switch(NamedTuple):
    """1 while one circumstance is on. Of it and its rivals, one at most is *chosen* at a time.

    A setting with an `until` lies over what was set before, which then comes back. Actions lie over both.
    """

    name: str
    rivals: tuple[str, ...]
    """Itself included."""
    default: str | None
    actions: Mapping[str, Action]
    chosen: str | None
    timed: tuple[tuple[float, str | None], ...] = ()
    """Each setting that ends, with its end; the latest last."""
    applied: tuple[str, ...] = ()
    past: Floats = NEVER
    start: float = 0.0

    def after(self, events: Iterable[Event], context: Context) -> "Switch":
        steps: list[Step] = []
        for event in events:
            time = to_ticks(event.at)
            steps += self._steps(time)
            self = self._replace(start=time, timed=tuple(each for each in self.timed if each[0] > time))
            if event.kind in ACTION_STATES:
                self = self._replace(applied=_still_applied(self.applied, event))
            else:
                self = self._set(event)
        return self._replace(past=steps_as_pieces(steps, self.past))

    def pieces(self, context: Context) -> Floats:
        return steps_as_pieces(self._steps(FOR_EVER), self.past)

    def _turned(self, chosen: str | None, name: str, on: bool) -> str | None:
        """When one of a group goes off, the group's default takes over."""
        return name if on else chosen if chosen != name else None if name == self.default else self.default

    def _set(self, event: Event) -> "Switch":
        name, until = event.subject, event.details.until
        is_reset = event.kind in ("unknown", "repaired")  # a house event may be set in the words of a mode
        on = name == self.default if is_reset else event.kind in ("on", "present")
        current = self.timed[-1][1] if self.timed else self.chosen
        if not on and current != name and len(self.rivals) > 1:
            timed = tuple(each for each in self.timed if each[1] != name)
            return self._replace(chosen=self._turned(self.chosen, name, False), timed=timed)
        chosen = self._turned(current, name, on)
        if until is None:
            return self._replace(chosen=chosen, timed=())
        afterwards = self._turned(chosen, name, not on) if chosen == self.chosen else self.chosen
        return self._replace(chosen=afterwards, timed=(*self.timed, (to_ticks(until), chosen)))

    def _steps(self, end: float) -> list[Step]:
        steps = []
        for time in sorted({self.start, *(until for until, _ in self.timed if until < end)}):
            chosen = next((chosen for until, chosen in reversed(self.timed) if until > time), self.chosen)
            for action in self.applied:
                for name, on in self.actions[action].sets.items():
                    chosen = self._turned(chosen, name, on) if name in self.rivals else chosen
            steps.append((time, float(chosen == self.name)))
        return steps
