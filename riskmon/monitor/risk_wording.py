"""What a plant has published, in words, for a subscriber that has no model."""

from collections import defaultdict
from collections.abc import Iterable

from riskmon.engine.results import ModeAssessment, Symptom
from riskmon.model.schema import Action
from riskmon.model.tree import Tree
from riskmon.monitor.messages import Risk
from riskmon.monitor.symptom_wording import describe_symptoms, labels_in
from riskmon.monitor.wording import describe_figures, describe_remedy, headline, printable, urgency


def labels_of(
    name: str, mode: ModeAssessment, symptoms: list[Symptom], tree: Tree
) -> dict[str, dict[str, str]]:
    """The `labels` and the `action_labels` of a mode's risk."""
    actions, labels = tree.model.actions, labels_in(symptoms, tree)
    if label := tree.modes[name].label:
        labels[name] = label
    named = [action for plan in mode.safing for action in plan.actions]
    named += [step.subject for each in mode.remedies for step in each.steps if step.do in ("apply", "revert")]
    return {
        "labels": labels,
        "action_labels": {each: text for each in named if (text := actions[each].label)},
    }


def describe_risks(risks: Iterable[Risk]) -> list[str]:
    """The warnings and the symptoms once each, and then the modes, the most urgent first."""
    ranked = sorted(risks, key=urgency)
    lines = list(dict.fromkeys(printable(f"warning: {text}") for risk in ranked for text in risk.warnings))
    labels = {name: label for risk in ranked for name, label in risk.labels.items()}
    symptoms = {symptom.observed: symptom for risk in ranked for symptom in risk.symptoms}
    if symptoms:
        lines += describe_symptoms(symptoms.values(), ranked[0].now, lambda mode: labels.get(mode, mode))
        # A finding is sent by its name.
        firsts = dict.fromkeys(each.checks[0].mode for each in symptoms.values() if each.checks)
        lines += [printable(f"Report the check of {name} as found or absent.") for name in firsts]
    for risk in ranked:
        actions: dict[str, Action] = defaultdict(Action.model_construct)
        actions |= {name: Action.model_construct(label=text) for name, text in risk.action_labels.items()}
        name = f"{labels[risk.mode]} ({risk.mode})" if risk.mode in labels else risk.mode
        lines.append(printable(headline(name, risk, actions, risk.now)))
        details = [describe_figures(risk, risk.now), *(f"note: {note}" for note in risk.notes)]
        details += [f"remedy: {describe_remedy(each, actions, risk)}" for each in risk.remedies[:1]]
        lines += [f"    {printable(line)}" for line in details]
    return lines
