"""A plant's priors, part ages and frequencies: the model's, but for the figures that are the plant's own."""

import hashlib
from functools import cached_property

from riskmon.engine.compiler.diagram import Floats
from riskmon.engine.model_index import ModelIndex
from riskmon.engine.sources.chains import Chain
from riskmon.engine.sources.checkpoint import Checkpoint
from riskmon.engine.sources.clock import Clock
from riskmon.engine.sources.draws import Draw
from riskmon.engine.sources.priors import AnyPrior, OnDemand
from riskmon.engine.sources.rows import ALWAYS, NEVER
from riskmon.engine.sources.settings import Forcing, Switch
from riskmon.engine.sources.timelines import Context, OwnSource
from riskmon.engine.targets import ModeSource, Source, own
from riskmon.engine.ticks import to_ticks
from riskmon.model.events import Track
from riskmon.model.figures import Figures, PlantFigures
from riskmon.model.laws import Glm, Law, PeriodicTest


def prior_of(law: Law | None, share: float = 1.0) -> AnyPrior:
    if isinstance(law, Glm) and not law.rate and not law.repair_rate:
        law = law.on_demand
    if isinstance(law, float | int):
        return OnDemand(law, share) if law and share else Draw(None, 1.0)
    if isinstance(law, Glm | PeriodicTest):
        return Chain(law, share) if share else Draw(None, 1.0)
    return Draw(law, share)


class Parameters:
    """Each source before any event. Plants with no figures of their own share the model's."""

    def __init__(
        self, index: ModelIndex, figures: PlantFigures | None = None, shared: "Parameters | None" = None
    ) -> None:
        """`figures` have passed `check_figures`. For every other mode, the `shared` parameters serve."""
        self.index, self.tree, self._shared = index, index.tree, shared
        given = figures or {}
        self.figures: dict[str, Figures] = {
            name: each for name, each in given.items() if name in self.tree.modes
        }
        for event, (group, *_) in self.tree.stands_for.items() if given else ():
            if group in given:
                self.figures[event] = given[group]
        content = sorted((name, each.model_dump_json(exclude_defaults=True)) for name, each in given.items())
        self.digest = hashlib.sha256(repr(content).encode()).hexdigest()[:16] if given else ""
        """Names the figures, for whatever is kept that was worked out with them."""
        self._blanks: dict[ModeSource, Checkpoint] = {}
        self._pieces: dict[ModeSource, Floats] = {}

    def law(self, mode: str) -> Law | None:
        law = self.figures[mode].prior if mode in self.figures else None
        return self.tree.modes[mode].prior if law is None else law

    def frequency(self, mode: str) -> float:
        """Of an initiating event, a second, before any circumstance multiplies it."""
        frequency = self.figures[mode].frequency if mode in self.figures else None
        return self.tree.initiators[mode] if frequency is None else frequency

    def age(self, mode: str) -> float:
        """How old a part was at the plant's origin, in ticks."""
        return to_ticks(self.figures[mode].age) if mode in self.figures else 0.0

    def prior(self, mode: str) -> AnyPrior:
        timeline: OwnSource = self.blank(own(mode)).timeline
        return timeline.prior

    @cached_property
    def particular(self) -> list[str]:
        """The modes whose source, with no event at all, may differ from what a compiled model holds."""
        if self._shared is not None:
            return list(dict.fromkeys([*self._shared.particular, *self.figures]))
        modes = self.tree.modes.items()
        recorded = [name for name, mode in modes if mode.periodic_test and mode.periodic_test.recorded]
        return [*recorded, *self.tree.factors]

    def blank(self, source: ModeSource) -> Checkpoint:
        """A source's timeline before any event."""
        if self._shared is not None and (source.kind != "own" or source.name not in self.figures):
            return self._shared.blank(source)
        if source not in self._blanks:
            self._blanks[source] = self._blank(*source)
        return self._blanks[source]

    def _blank(self, kind: str, name: str) -> Checkpoint:
        tree, actions = self.tree, self.tree.model.actions
        if kind == "own":
            prior, load = prior_of(self.law(name), tree.shares.get(name, 1.0)), tree.modes[name].load
            tracks: list[Track] = [("state", name), ("load", name)]
            return Checkpoint.blank(OwnSource.of(prior, load, self.age(name)), tracks if load else tracks[:1])
        if kind == "circumstance":
            rivals = tuple(tree.rivals(name))
            default = next((each for each in rivals if tree.circumstances[each].default), None)
            setters = dict.fromkeys(action for each in rivals for action in self.index.setters.get(each, ()))
            tracks = [track for each in rivals for track in (("circumstance", each), ("state", each))]
            tracks += [("action", action) for action in setters]
            return Checkpoint.blank(Switch(name, rivals, default, actions, default), tracks)
        wanted = {
            action: actions[action].sets[name] is (kind == "forced_on") for action in self.index.setters[name]
        }
        return Checkpoint.blank(Forcing(wanted), [("action", action) for action in wanted])

    def as_new(self, source: Source) -> Floats:
        """A source with no event and nothing that multiplies it, of a part that is new at age 0."""
        if not isinstance(source, ModeSource) or source.kind in ("doubt", "held"):
            return NEVER
        if source.kind == "started":
            return ALWAYS
        source = own(source.name) if source.kind == "process" else source
        if self._shared is not None and source.name not in self.figures:
            return self._shared.as_new(source)
        if source not in self._pieces:
            timeline = self.blank(source).timeline
            if source.kind == "own" and self.age(source.name):
                timeline = OwnSource.of(timeline.prior)
            self._pieces[source] = timeline.pieces(Context(Clock(0.0)))
        return self._pieces[source]
