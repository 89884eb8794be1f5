"""The observations that are not taken as they were sent, in words."""

from collections.abc import Iterator

from riskmon.engine.forecast import Forecast
from riskmon.engine.ticks import to_seconds
from riskmon.model.errors import quoted
from riskmon.model.observations import cause_of
from riskmon.model.phrases import describe_cause
from riskmon.model.units import describe_age

_PAST_BUDGET = "weighing it with the other observations is past the compilation budget"
_REASONS = {
    "impossible": (
        "it cannot be true together with the faults and symptoms that stand",
        "the model gives it a probability of 0",
    ),
    "too large": (_PAST_BUDGET, _PAST_BUDGET),
    "memory": ("a memory gate lies below it", "a memory gate lies below it"),
}


def set_aside(forecast: Forecast, mode: str | None = None) -> Iterator[tuple[bool, str]]:
    """What is not taken as it was observed, of the observations that share a source with a mode, or of all.

    With each sentence comes whether it is a doubt: two reports contradict each other, or are too much to
    weigh.
    """
    if (tracker := forecast.observations) is None:
        return
    cone, posterior = forecast.compiled.templates.cone, tracker.posterior
    for observation, reason in sorted(
        posterior.set_aside.items(), key=lambda item: (item[0].at, item[0].seq)
    ):
        subject = observation.subject
        is_plain_finding = observation.is_finding and observation.is_present and len(cone(subject)) == 1
        if is_plain_finding or (mode and cone(subject).isdisjoint(cone(mode))):
            continue
        name, age = quoted(describe_cause(cause_of(subject)), 200), describe_age(to_seconds(observation.at))
        why = _REASONS[reason][observation.is_present]
        if observation.is_present:
            what = f'the symptom {name} at age {age} acts as a plain "present"'
            yield reason == "too large", f"{what}, and says nothing of its causes: {why}"
        else:
            yield reason != "memory", f"the healthy observation of {name} at age {age} is set aside: {why}"
    thinned = [
        each for each in posterior.thinned if not mode or not cone(each.subject).isdisjoint(cone(mode))
    ]
    if thinned:
        yield (
            False,
            (
                f"{len(thinned)} older healthy observation(s) are credited only in part: they read a"
                " shared source at too many different times to be weighed exactly"
            ),
        )
