"""An alert in plain words, for a person."""

import re
from datetime import datetime

from riskmon.engine.results import Date
from riskmon.monitor.messages import AlarmReport, Diagnosis
from riskmon.monitor.symptom_wording import describe_findings
from riskmon.monitor.wording import describe_measure, describe_probability, describe_reason, printable

ESCALATED = "escalated"
"""The `change` of a report that goes out because nobody has acknowledged its alarm."""

_ALL_HANDS = re.compile(r"@(?=(everyone|here|channel|all|room)\b)", re.IGNORECASE)


def _line(text: str) -> str:
    """A user's text can neither start a header nor call up a whole chat channel."""
    return _ALL_HANDS.sub("@ ", printable(text))


def _when(date: Date) -> str:
    """In full, since a message may be read on another day."""
    return (
        datetime.fromisoformat(date.time).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z") if date.time else ""
    )


def _reason(reason: Diagnosis, now: Date) -> str:
    since = "from" if reason.since.age_s > now.age_s else "since"
    return f"{describe_reason(reason.label or reason.mode, reason)}, {since} {_when(reason.since)}"


def subject_of(report: AlarmReport) -> str:
    """One line that is enough to act on, since a text message is no more than this."""
    level = report.level.upper()
    if report.change == "raised" or report.change == "unshelved":
        tag = level
    elif report.change == ESCALATED:
        tag = f"{level}, not acknowledged"
    else:
        tag = report.change if report.level == "none" else f"{level}, {report.change}"
    return _line(f"[{tag}] {report.plant}: {report.summary}")


def body_of(report: AlarmReport) -> str:
    by = f" by {report.by}" if report.by else ""
    if report.change == ESCALATED:
        news = f"Nobody has acknowledged it. It is {report.level} since {_when(report.level_since)}."
    else:
        news = f"{report.change.capitalize()}{by} at {_when(report.changed)}."
    facts = {
        "Comment": report.comment,
        "Shelved until": report.shelved_until and _when(report.shelved_until),
        "Plant": report.plant,
        "Alarm": f"{report.alarm} ({report.label})" if report.label else report.alarm,
        "Level": f"{report.level}, {report.state}",
        "Probability": None if report.probability is None else describe_probability(report.probability),
        "Danger": report.danger_date and _when(report.danger_date),
        "Frequency": report.frequency_per_year
        and f"{describe_measure(report.frequency_per_year, True, report.increase)} ({report.band})",
        "Added risk": report.added_risk and f"{report.added_risk:.3g}",
        "Budget used up": report.budget_date and _when(report.budget_date),
    }

    def label(mode: str) -> str:
        return report.labels.get(mode, mode)

    lists = {
        "Why": [_reason(each, report.changed) for each in report.why],
        "Diagnosis": [line for each in report.symptoms for line in describe_findings(each, label)],
        "In force": report.applied,
        "Under way": [f"{action}, until {_when(ends)}" for action, ends in report.under_way.items()],
        "What to do": report.advice,
        "Notes": report.notes,
        "Guidance": (report.guidance or "").splitlines(),
    }
    paragraphs = [[report.summary], [news, *(f"{name}: {value}" for name, value in facts.items() if value)]]
    paragraphs += [[f"{name}:", *(f"- {item}" for item in items)] for name, items in lists.items() if items]
    return "\n\n".join("\n".join(map(_line, lines)) for lines in paragraphs)
