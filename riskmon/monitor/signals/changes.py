"""What a batch of messages has done to a plant's signals, until its commit succeeds or fails."""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from riskmon.model.events import Track
from riskmon.monitor.signals.feeds import Feed
from riskmon.monitor.signals.machine import Signal
from riskmon.monitor.signals.subjects import Subject

_NAMES = {kind: [each.name for each in fields(kind)] for kind in (Signal, Subject, Feed)}
_READERS = {kind: attrgetter(*names) for kind, names in _NAMES.items()}


class Changes:
    """Signals change in place, which is quick, and this remembers how to undo that.

    A sample that only repeats a healthy value needs no undoing: taken in twice, it does the same.
    """

    def __init__(self) -> None:
        self.unsaved: set[Track] = set()
        """The subjects whose signals are to be stored."""
        self.touched: dict[Signal, None] = {}
        """The signals that may have come into doubt or out of it. An undo leaves this as it is."""
        self._before: dict[Signal | Subject | Feed, tuple[Any, ...]] = {}

    def keep(self, changing: Signal | Subject | Feed) -> None:
        """Call before changing it."""
        if changing not in self._before:
            self._before[changing] = _READERS[type(changing)](changing)

    def undo(self) -> None:
        for changed, values in self._before.items():
            for name, value in zip(_NAMES[type(changed)], values, strict=True):
                setattr(changed, name, value)
        self._before, self.unsaved = {}, set()

    def accept(self) -> None:
        self._before, self.unsaved, self.touched = {}, set(), {}
