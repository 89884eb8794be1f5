"""What a memory gate gives, from the stretches in which its input was high enough."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from riskmon.engine.curve import Stretch
from riskmon.engine.ticks import FOR_EVER, to_ticks
from riskmon.engine.timelines import Step
from riskmon.model.gates import Recall


def remembered(recall: Recall, runs: Sequence[Stretch], resets: Sequence[float]) -> list[Step]:
    """From each reset on, only the time after it counts."""
    steps: list[Step] = []
    ends = [end for _, end in runs]
    for begins, until in zip([0.0, *resets], [*resets, FOR_EVER], strict=True):
        for index in range(bisect_right(ends, begins), len(runs)):
            if runs[index][0] >= until:
                break
            for start, end in _output(recall, max(runs[index][0], begins), runs[index][1]):
                if start < (end := min(end, until)):
                    if steps and start <= steps[-1][0]:
                        end = max(end, steps.pop()[0])
                    else:
                        steps.append((start, recall.gives))
                    steps.append((end, 0.0))
    return [step for step in steps if step[0] < FOR_EVER]


def _output(recall: Recall, start: float, end: float) -> Iterator[Stretch]:
    if recall.during is not None:
        low, high = map(to_ticks, recall.during)
        if start <= low and high <= end:
            yield (to_ticks(recall.over[0]), to_ticks(recall.over[1])) if recall.over else (high, FOR_EVER)
    elif end - start >= (needed := to_ticks(recall.for_ or 0)):
        after = to_ticks(recall.after or 0)
        yield (
            start + needed + after,
            FOR_EVER if recall.lasts is None else end + after + to_ticks(recall.lasts),
        )
