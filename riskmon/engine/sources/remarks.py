"""What a person should be told about the reports on a mode, since they do not act as one might expect."""

from collections.abc import Iterable, Iterator

from riskmon.engine.sources.evidence import LOOKED_BACK, standing
from riskmon.engine.sources.histories import Histories
from riskmon.model.errors import quoted
from riskmon.model.events import FAULTS, GOOD_NEWS, Event
from riskmon.model.units import describe_age


def remarks_on(histories: Histories, modes: Iterable[str]) -> list[str]:
    return [remark for mode in sorted(modes) for remark in _remarks(histories, mode)]


def _remarks(histories: Histories, mode: str) -> Iterator[str]:
    evidence, timeline = histories.evidence, histories.part(mode).timeline
    report, events = timeline.report, evidence.events(("state", mode))
    if timeline.refuted is not None:
        yield (
            f"the model says that {quoted(mode, 200)} must have failed by age"
            f" {describe_age(timeline.refuted)}, but a report says otherwise, so it counts as new from then"
            " on; check its prior"
        )
    if report.event is not None and report.event.kind == "present":
        if report.floor < timeline.doubted * (1 - 1e-9):
            yield lowering_doubt(mode, report.floor, timeline.doubted)
        if len(group := evidence.tree.stands_for.get(mode, ())) == 2 and mode not in histories.symptoms_since:
            yield (
                f'{quoted(mode, 200)} is reported "present", which takes the failure as its own and'
                f" leaves the rest of the common-cause group {quoted(group[0])} as it was; if the cause"
                ' is unknown, send "found"'
            )
    if len(events) > 1 and standing(events, len(events)) == len(events):
        recent = events[-LOOKED_BACK:]
        place = max(range(len(recent)), key=lambda place: recent[place].seq)
        if recent[place].kind in FAULTS and recent[-1].kind in GOOD_NEWS:
            yield cleared_already(recent[place], next(e for e in recent[place:] if e.kind in GOOD_NEWS))
    if (span := timeline.load) is not None:
        for reading in reversed(evidence.events(("load", mode))[-LOOKED_BACK:]):
            assert reading.value is not None
            if not span.min <= reading.value <= span.max:
                yield (
                    f"the load {reading.value:g} on {quoted(mode, 200)} at {describe_age(reading.at)}"
                    f" is outside [{span.min:g}, {span.max:g}], and is clamped"
                )
                break
            if reading.at * 1e6 <= timeline.born:
                break


def lowering_doubt(mode: str, probability: float, before: float) -> str:
    return (
        f"the diagnosis of {quoted(mode, 200)} with probability {probability:.3g} lowers its risk, which was"
        f" {before:.3g}: an uncertain diagnosis replaces what was known"
    )


def cleared_already(fault: Event, news: Event) -> str:
    return (
        f"the fault on {quoted(fault.subject, 200)} at age {describe_age(fault.at)} does not stand: a"
        f' report of "{news.kind}" dated later, at age {describe_age(news.at)}, cleared it already'
    )
