"""Bindings against their model: what is wrong with one, and what is assumed where one says little."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from riskmon.model.errors import quoted, some_of, unknown
from riskmon.model.events import Track, TrackKind
from riskmon.model.observations import is_formula, modes_in
from riskmon.model.schema import Model
from riskmon.monitor.signals.bindings import NO_VALUE_WORDS, Binding

_TRACKS: dict[str, TrackKind] = {
    "mode": "state",
    "load": "load",
    "observed": "observed",
    "circumstance": "circumstance",
    "out_of_service": "service",
}


def track_of(binding: Binding, subject: str, model: Model) -> Track:
    """A circumstance can stand where a mode's name can."""
    if binding.mode is not None and subject in model.circumstances:
        return "circumstance", subject
    return _TRACKS[binding.subject_key], subject


def subject_problem(binding: Binding, subject: str, model: Model) -> str | None:
    kind, _ = track_of(binding, subject, model)
    if kind == "circumstance":
        if subject not in model.circumstances:
            return unknown("circumstance", subject, model.circumstances)
        return f'{quoted(subject)} is a circumstance, which has no "coverage"' if binding.coverage else None
    for name in modes_in(subject) if binding.observed and is_formula(binding.template) else [subject]:
        if name in model.circumstances:
            return f'{quoted(name)} is a circumstance; bind it with "circumstance"'
        if name not in model.modes:
            return unknown("mode", name, model.modes)
    if kind == "load" and model.modes[subject].load is None:
        return f'mode {quoted(subject)} declares no "load" range'
    return None


def problem_of(binding: Binding, model: Model) -> str | None:
    if (subject := binding.fixed_subject) is not None:
        return subject_problem(binding, subject, model)
    if is_formula(binding.template):
        return "a formula cannot refer to a wildcard"
    names = binding.subjects([*model.modes, *model.circumstances])
    if all(subject_problem(binding, name, model) for name in names):
        kinds = {"load": 'mode with a "load" range', "circumstance": "circumstance"}
        return f"no {kinds.get(binding.subject_key, 'mode')} has a name like {quoted(binding.template)}"
    return None


def proof_tested(model: Model) -> set[str]:
    """The modes whose prior is a `periodic_test`, their own or their group's."""
    groups = (group.members for group in model.common_causes.values() if group.periodic_test)
    return {name for name, mode in model.modes.items() if mode.periodic_test}.union(*groups)


_ASSUMED = {
    "tested": (
        'with no "coverage", a healthy signal is no proof test, so the risk climbs between tests as if'
        " there were no signal"
    ),
    "plain": (
        'with no "coverage", a signal counts as one full check when it is first heard healthy and when its'
        " fault clears; from then on the prior climbs, however healthy the signal stays"
    ),
    "renewed": '"clears_as: repaired" renews a part with a periodic test each time that its signal clears',
    "unwatched": (
        'with "coverage" but no "stale_after" or "availability", a gateway that dies goes on being credited'
    ),
    "droppable": (
        'with "coverage" but no "resent_within", a tag that is deleted from a live gateway, or renamed there,'
        " goes on being credited"
    ),
    "lenient": 'with no "absent", a value that "present" does not list reads as healthy, even an error code',
    "word": f'{", ".join(map(quoted, NO_VALUE_WORDS))} never read as healthy, even under "absent"',
}


def assumptions(bindings: Iterable[Binding], model: Model) -> Iterator[str]:
    """One line for each kind of thing assumed, however many bindings it holds for."""
    tested, found = proof_tested(model), defaultdict[str, dict[str, None]](dict)
    for binding in bindings:
        subject = binding.fixed_subject
        for name in () if binding.mode is None else [subject] if subject else binding.subjects(model.modes):
            if name not in model.modes:
                continue
            holds = {
                "tested": not binding.coverage and name in tested,
                "plain": not binding.coverage and name not in tested and model.modes[name].prior,
                "renewed": binding.clears_as == "repaired" and name in tested,
                "unwatched": binding.coverage
                and not (binding.longest_silence or binding.availability or binding.sparkplug),
                "droppable": binding.coverage
                and (binding.where or binding.field)
                and not binding.resent_within,
                "lenient": binding.present and binding.absent is None and binding.bit is None,
                "word": set(binding.absent or ()) & set(NO_VALUE_WORDS),
            }
            for kind in filter(holds.get, holds):
                found[kind][name] = None
    for kind, names in found.items():
        yield f"signals on {some_of(list(map(quoted, names)))}: {_ASSUMED[kind]}"
