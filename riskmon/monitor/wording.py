"""Assessments in the words that an operator would use."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from math import floor

from riskmon.engine.results import BANDS, Assessment, Date, ModeAssessment, Plan, Remedy, Step
from riskmon.model.errors import some_of
from riskmon.model.observations import cause_of
from riskmon.model.phrases import describe_cause
from riskmon.model.schema import Action
from riskmon.model.tree import Tree
from riskmon.model.units import DAY, YEAR, describe_age, describe_duration
from riskmon.monitor.messages import Diagnosis

SHOWN = 5
_STEPS = {
    "repair": "Repair {}",
    "return": "Return {} to service",
    "postpone": "Postpone the outage of {}",
    "apply": "{}",
    "revert": 'Undo "{}"',
}


def printable(text: str) -> str:
    """A user's text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def describe_probability(p: float) -> str:
    """Never rounds a mere likelihood up to certainty."""
    return next(text for digits in range(3, 18) if (text := f"{p:.{digits}g}") != "1" or p == 1)


def describe_date(date: Date, now: Date) -> str:
    """In the machine's time zone, cut rather than rounded so that a deadline is never overstated."""
    if date.time is None or now.time is None or date.time >= "9999":
        return f"age {describe_age(date.age_s)}"
    time, today = (datetime.fromisoformat(text).astimezone() for text in (date.time, now.time))
    ahead = abs(date.age_s - now.age_s)
    day = "" if time.date() == today.date() else "%Y-%m-%d "
    return time.strftime(day + ("%H:%M:%S %Z" if time.second and ahead < DAY else "%H:%M %Z"))


def describe_danger(mode: ModeAssessment, now: Date) -> str:
    """A mode that is not monitored is no danger in itself: it is only present, or likely."""
    is_monitored = mode.severity is not None
    if mode.danger_date is None:
        until = mode.fpe_until
        within = f" within {describe_duration(until.age_s - now.age_s)}" if until else ""
        if not is_monitored:
            return "possible" if mode.probability else "absent"
        if mode.band in ("orange", "red"):  # no date is not the same as safe
            return f"RISK FAR ABOVE NORMAL, with no danger date{within}"
        if mode.frequency_per_year and not mode.probability:
            return "no danger date until an initiating event strikes"
        return f"no danger foreseen{within}"
    left, when = mode.danger_date.age_s - now.age_s, describe_date(mode.danger_date, now)
    if left > 0:
        return f"{'danger' if is_monitored else 'expected'} in {describe_duration(left)}, at {when}"
    return f"{'IN DANGER' if is_monitored else 'present' if mode.probability == 1 else 'likely'} since {when}"


def describe_observed(subject: str, tree: Tree) -> str:
    """What an observation is about, by the labels: "Gauge stuck or Transmitter frozen"."""
    return describe_cause(cause_of(subject), lambda mode: tree.modes[mode].label or mode)


def describe_reason(name: str, reason: Diagnosis) -> str:
    """An entry of an alarm's `why`, under its name or its label."""
    return name if reason.state == "present" else f"{name} ({reason.state.replace('_', ' ')})"


def describe_plan(plan: Plan, actions: Mapping[str, Action], now: Date) -> str:
    what = " and ".join(
        printable(actions[name].label or name) if name in actions else name for name in plan.actions
    )
    if plan.deadline is not None:
        left = plan.deadline.age_s - now.age_s
        return f"{what} before {describe_date(plan.deadline, now)}" if left > 0 else f"{what} now"
    if plan.ends_danger is None or plan.ends_danger.age_s <= now.age_s:
        return f"{what} to end it"
    return f"{what} to end it in {describe_duration(plan.ends_danger.age_s - now.age_s)}"


def _describe_odds(plan: Plan) -> str:
    """Rounded down, so that a guess never sounds better than it is."""
    if not plan.residual:
        return "sure to work"
    percent = 100 * (1 - plan.residual) + 1e-9
    return f"{min(floor(10 * percent) / 10, 99.9) if percent >= 99 else floor(percent):g}% likely to work"


def describe_advice(
    plan: Plan, mode: ModeAssessment, actions: Mapping[str, Action], now: Date, *more: str
) -> str:
    """One of a mode's plans, with how long it takes and any further remarks."""
    remarks = [f"takes {describe_duration(plan.takes_s)}"] if plan.takes_s else []
    remarks += [_describe_odds(plan), *more] if mode.under_symptom else more
    return describe_plan(plan, actions, now) + (f" ({'; '.join(remarks)})" if remarks else "")


def describe_measure(value: float, is_frequency: bool, increase: float | None) -> str:
    """ "0.001 a year, 109 times normal" """
    text = f"{value:.3g} a year" if is_frequency else f"probability {describe_probability(value)}"
    if increase is None:
        return f"{text}, where normally it is 0"
    times = f"{float(f'{increase:.3g}'):,g}"
    return text if not value else f"{text}, as normal" if times == "1" else f"{text}, {times} times normal"


def _describe_step(step: Step, actions: Mapping[str, Action]) -> str:
    label = actions[step.subject].label if step.do in ("apply", "revert") else None
    text = _STEPS[step.do].format(printable(label or step.subject))
    return text if step.id is None else f"{text} ({printable(step.id)})"


def describe_remedy(remedy: Remedy, actions: Mapping[str, Action], mode: ModeAssessment) -> str:
    """ "Return trip to service: that leaves 9.19e-06 a year, as normal" """
    first, *others = (_describe_step(step, actions) for step in remedy.steps)
    what = " and ".join([first, *(text[0].lower() + text[1:] for text in others)])
    leaves = describe_measure(remedy.leaves, mode.frequency_per_year is not None, remedy.increase)
    remarks = [f"takes {describe_duration(remedy.takes_s)}"] if remedy.takes_s else []
    remarks += [f"worsens {some_of(remedy.side_effects)}"] if remedy.side_effects else []
    return f"{what}: that leaves {leaves}" + (f" ({'; '.join(remarks)})" if remarks else "")


def _spell_lines(name: str, mode: ModeAssessment, tree: Tree, now: Date) -> list[str]:
    lines, given = [], tree.modes[name]
    if mode.frequency_per_year is not None and mode.severity is not None:
        tolerable = f"; a yearly mean of {given.tolerable * YEAR:.3g} is tolerable" if given.tolerable else ""
        lines.append(f"baseline {mode.baseline:.3g} a year{tolerable}")
        if mode.spell_start is not None:
            budget = f", of a budget of {given.risk_budget:.3g}" if given.risk_budget else ""
            lines.append(
                f"added risk {mode.added_risk:.3g} since {describe_date(mode.spell_start, now)}{budget}"
            )
    return lines + [f"remedy: {describe_remedy(each, tree.model.actions, mode)}" for each in mode.remedies]


def headline(name: str, mode: ModeAssessment, actions: Mapping[str, Action], now: Date) -> str:
    """ "bulb_burnt: danger in 20 min, at 10:20 UTC. Unplug the projector before 10:20 UTC." """
    text = f"{name}: {describe_danger(mode, now)}."
    if not mode.safing:
        return text
    best = mode.safing[0]
    too_late = best.deadline is None and mode.danger_date and mode.danger_date.age_s > now.age_s
    odds = f" ({_describe_odds(best)})" if mode.under_symptom and best.residual else ""
    return f"{text} {'Too late to avoid it. ' if too_late else ''}{describe_plan(best, actions, now)}{odds}."


def describe_figures(mode: ModeAssessment, now: Date) -> str:
    """A mode's figures on one line. How they stand against normal is said only where they are above it."""
    parts = [f"probability {'at most ' if mode.bounds else ''}{describe_probability(mode.probability)}"]
    if mode.criticity is not None:
        parts.append(f"criticity {mode.criticity:.3g}")
    if mode.frequency_per_year is not None:
        parts.append(f"frequency {mode.frequency_per_year:.3g} a year")
    if mode.severity is not None and (mode.increase is None or mode.increase >= 1.01):
        times = "far above" if mode.increase is None else f"{float(f'{mode.increase:.3g}'):,g} times"
        parts.append(f"{times} normal ({mode.band})")
    if mode.budget_date is not None:
        left, when = mode.budget_date.age_s - now.age_s, describe_date(mode.budget_date, now)
        parts.append(
            f"risk budget used up {f'in {describe_duration(left)}, at' if left > 0 else 'since'} {when}"
        )
    return ", ".join(parts)


def describe_mode(name: str, mode: ModeAssessment, tree: Tree, now: Date) -> str:
    lines = [headline(name, mode, tree.model.actions, now), describe_figures(mode, now)]
    for plan in mode.safing[:SHOWN]:
        notes = [f"cost {plan.cost:g}"]
        if plan.safe_until is not None and plan.deadline is not None:
            notes.append(f"safe until {describe_date(plan.safe_until, now)}")
        if plan.side_effects:
            notes.append(f"worsens {some_of(plan.side_effects)}")
        lines.append(f"plan: {describe_advice(plan, mode, tree.model.actions, now, *notes)}")
    if len(mode.safing) > SHOWN:
        lines.append(f"and {len(mode.safing) - SHOWN} more plans")
    lines += _spell_lines(name, mode, tree, now)
    if mode.watch:
        lines.append(
            f"watch: {some_of([f'{point.mode} (safe when {point.safe_when})' for point in mode.watch])}"
        )
    lines += [f"note: {note}" for note in mode.notes]
    if (mode.danger_date is not None or mode.remedies) and (guidance := tree.modes[name].guidance):
        lines.append(f"guidance: {printable(guidance)}")
    return "\n    ".join(lines)


def urgency(mode: ModeAssessment) -> tuple[bool, float, int, float]:
    """Sorts the monitored modes first, by the nearest danger, the worst band and the highest criticity."""
    danger = float("inf") if mode.danger_date is None else mode.danger_date.age_s
    return mode.severity is None, danger, -BANDS.index(mode.band), -(mode.criticity or 0)


def describe_assessment(assessment: Assessment, tree: Tree, standing: Iterable[str] = ()) -> str:
    """`standing` are lines on the evidence and the symptoms, to go below the title."""
    now = assessment.now
    lines = [f"{assessment.plant} at age {describe_age(now.age_s)}" + (f" ({now.time})" if now.time else "")]
    lines += standing
    lines += [f"warning: {warning}" for warning in assessment.warnings]
    ranked = sorted(assessment.modes.items(), key=lambda item: urgency(item[1]))
    return "\n\n".join(["\n".join(lines), *(describe_mode(name, mode, tree, now) for name, mode in ranked)])
