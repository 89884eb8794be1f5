"""The metrics of one edge node or device: what its birth declared, and the samples in its messages."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

from riskmon.model.errors import EventError
from riskmon.monitor.signals.samples import Sample, seconds_of
from riskmon.service.sparkplug.payloads import quality_flaw, text_of, value_of
from riskmon.service.sparkplug.schema import DataType


class _Inherited(NamedTuple):
    """What the members of a template take from their instance."""

    prefix: str
    timestamp: int
    flaw: str | None = None
    is_past: bool = False


class Device:
    """The names and types behind one device's aliases. An edge node's own metrics count as a device's."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, int], str] = {}
        self._types: dict[str, int] = {}
        self.is_born = False
        """Whether the last birth heard surely is its latest. If not, an alias may mean another metric now."""
        self.has_strangers = False
        """Whether the last message had an alias that the birth did not."""

    def birth(self, payload: Any, bound: Collection[str]) -> list[tuple[str, Sample]]:
        self._names, self._types, self.is_born = {}, {}, True
        self._declare(payload.metrics, "")
        samples = self.data(payload, bound)
        missing = (name for name in bound if name not in self._types)
        return samples + [(name, Sample(None, flaw="the birth has no such metric")) for name in missing]

    def data(self, payload: Any, bound: Collection[str]) -> list[tuple[str, Sample]]:
        self.has_strangers = False
        return list(self._samples(payload.metrics, bound, _Inherited("", payload.timestamp), False))

    def _declare(self, metrics: Iterable[Any], prefix: str) -> None:
        for metric in metrics:
            name = prefix + text_of(metric.name)
            if metric.template_value.is_definition:
                continue
            self._types[name] = metric.datatype
            if metric.HasField("alias"):  # 0 is an alias like any other.
                self._names[prefix, metric.alias] = name
            self._declare(metric.template_value.metrics, f"{name}/")

    def _samples(
        self, metrics: Iterable[Any], bound: Collection[str], outer: _Inherited, is_by_alias: bool
    ) -> Iterator[tuple[str, Sample]]:
        for metric in metrics:
            if own_name := metric.name:
                name = outer.prefix + text_of(own_name)
            elif metric.HasField("alias") and (known := self._names.get((outer.prefix, metric.alias))):
                name = known
            else:
                self.has_strangers = True
                continue
            is_template = metric.HasField("template_value") or self._types.get(name) == DataType.TEMPLATE
            if (name not in bound and not is_template) or metric.template_value.is_definition:
                continue
            flaw = quality_flaw(metric) or outer.flaw
            own = _Inherited(
                f"{name}/", metric.timestamp or outer.timestamp, flaw, metric.is_historical or outer.is_past
            )
            if name in bound:
                yield name, self._sample(metric, name, own, is_by_alias or not own_name)
            if is_template and (flaw or metric.is_null):
                sample = Sample(None, seconds_of(own.timestamp), flaw, is_past=own.is_past)
                yield from ((member, sample) for member in bound if member.startswith(own.prefix))
            elif is_template:
                yield from self._samples(
                    metric.template_value.metrics, bound, own, is_by_alias or not own_name
                )

    def _sample(self, metric: Any, name: str, own: _Inherited, is_by_alias: bool) -> Sample:
        value, flaw = None, own.flaw
        try:
            value = value_of(metric, metric.datatype or self._types.get(name, 0))
        except EventError as error:
            flaw = flaw or str(error)
        gap = (
            "it came by its alias, and no birth has come since a loss"
            if is_by_alias and not self.is_born
            else None
        )
        return Sample(value, seconds_of(own.timestamp), flaw, gap, own.is_past)
