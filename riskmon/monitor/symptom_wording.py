"""Symptoms in the words that an operator would use."""

from collections.abc import Callable, Iterable

from riskmon.engine.results import Date, Symptom
from riskmon.model.errors import some_of
from riskmon.model.tree import Tree
from riskmon.monitor.wording import describe_date, describe_probability, printable

Labels = Callable[[str], str]
"""The words for each mode."""


def describe_findings(symptom: Symptom, label: Labels = str) -> list[str]:
    """What is probably wrong, what to check first, and what else it threatens: a line for each."""
    p = describe_probability
    lists = {
        "likely causes": [
            f"{label(c.mode)} {p(c.after)} (was {p(c.before)})" for c in symptom.causes if c.after
        ],
        "possible causes, with no figure to rank them by": list(map(label, symptom.unranked)),
        "check first": [
            label(check.mode) + ("" if check.cost is None else f" (cost {check.cost:g})")
            for check in symptom.checks
        ],
        "also threatens": [f"{label(t.mode)} {p(t.after)} (was {p(t.before)})" for t in symptom.threatens],
    }
    if symptom.is_explained:  # The other causes are no longer suspects.
        del lists["likely causes"]
    lines = [f"{title}: {some_of(items)}" for title, items in lists.items() if items]
    if symptom.is_explained:
        known = [label(cause.mode) for cause in symptom.causes if cause.after == 1]
        lines.insert(0, f"explained by: {some_of(known) or 'what is known already'}")
    elif symptom.explanations:
        wholes = [
            f"{' and '.join(map(label, e.failed)) or 'no fault'} {p(e.probability)}"
            for e in symptom.explanations
        ]
        title = (
            "likeliest explanations"
            if symptom.explanations_proved
            else "explanations (there may be likelier)"
        )
        lines.insert(1, f"{title}: {some_of(wholes)}")
    return list(map(printable, lines))


def describe_symptoms(symptoms: Iterable[Symptom], now: Date, label: Labels = str) -> list[str]:
    lines = []
    for symptom in symptoms:
        since = describe_date(symptom.since, now)
        lines.append(printable(f"symptom: {label(symptom.observed)}, since {since}"))
        lines += [f"    {line}" for line in describe_findings(symptom, label)]
    return lines


def labels_in(symptoms: Iterable[Symptom], tree: Tree) -> dict[str, str]:
    """The labels of the modes that these symptoms name, for a reader who has no model."""
    names: list[str] = []
    for symptom in symptoms:
        names += [symptom.observed, *symptom.unranked]
        names += [each.mode for each in symptom.causes]
        names += [each.mode for each in symptom.checks]
        names += [each.mode for each in symptom.threatens]
        names += [name for each in symptom.explanations for name in each.failed]
    return {name: label for name in names if name in tree.modes and (label := tree.modes[name].label)}
