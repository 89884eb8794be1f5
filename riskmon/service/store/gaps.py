"""When a plant was not watched: the times between two daemons, and those in which a doubt stood."""

from collections.abc import Iterator

import orjson

from riskmon.monitor.alarms.table import DOUBT_KINDS
from riskmon.monitor.report.period import Period
from riskmon.monitor.report.results import Gap
from riskmon.service.store.journal import Journal

DOWN_PREFIX = "down/"
"""In a plant's state, each start of a daemon leaves the last age known before it, and its own first."""


def gaps_in(journal: Journal, period: Period) -> list[Gap]:
    return sorted([*_downtimes(journal, period), *_doubts(journal, period)], key=lambda gap: gap.start.age_s)


def _downtimes(journal: Journal, period: Period) -> Iterator[Gap]:
    """Nothing is known of the time before the first start that was recorded."""
    first, *later = sorted(journal.facts(DOWN_PREFIX)) or [(0.0, period.end)]
    yield from period.gap("no_record", 0.0, first[1], "There is no record that the monitor was running.")
    for start, end in later:
        yield from period.gap("down", start, end, "No monitor was running.")


def _doubts(journal: Journal, period: Period) -> Iterator[Gap]:
    raised: dict[str, tuple[float, str]] = {}
    for age, alarm, text in journal.alarm_changes(DOUBT_KINDS, period.end):
        report = orjson.loads(text)
        if report["level"] != "none":
            raised.setdefault(alarm, (age, report["summary"]))
        elif alarm in raised:
            since, why = raised.pop(alarm)
            yield from period.gap("doubt", since, age, why)
    for since, why in raised.values():
        yield from period.gap("doubt", since, period.end, why)
