"""A model, a file of events and a moment, put together for the commands that answer one question."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rich.console import Console
from rich.text import Text

from riskmon.cli.first_run import announce_compiling
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.event_files import read_events
from riskmon.formats.loading import read_document
from riskmon.model.document import Document
from riskmon.model.errors import EventError, InputError, ModelError, Problem
from riskmon.model.event_payloads import check_event
from riskmon.model.units import parse_time
from riskmon.model.validation import build_model
from riskmon.monitor.ledger import Ledger
from riskmon.monitor.plant import age_of

MOST_PROBLEMS = 50


@dataclass(frozen=True, slots=True)
class Situation:
    forecast: Forecast
    age: float
    origin: datetime | None
    revision: int
    document: Document


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Shows what long work is at, on a terminal only."""
    announce_compiling()
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda text: None
        return
    with console.status("Working") as status:
        yield lambda text: status.update(Text(text))


def load_situation(
    model: Path, events: Path | None, at: str | None, origin: str | None, progress: Callable[[str], None]
) -> Situation:
    try:
        start = None if origin is None else parse_time(origin)
    except ValueError as error:
        raise InputError(f"--origin: {error}") from None
    try:
        now = age_of(at, start) if at is not None else age_of(datetime.now(UTC), start) if start else None
    except InputError as error:
        raise InputError(f"--at: {error}") from None
    document = read_document(model)
    compiled = CompiledModel(build_model(document), progress=progress)
    for notice in document.notices:
        print(notice, file=sys.stderr)
    ledger = Ledger(Forecast(compiled))
    if events:
        _take_events(events, ledger, start, now)
    latest = max((event.at for event in ledger.standing()), default=0.0)
    return Situation(ledger.forecast, latest if now is None else now, start, len(ledger.events), document)


def _take_events(path: Path, ledger: Ledger, origin: datetime | None, now: float | None) -> None:
    problems: list[Problem] = []
    for line, item in read_events(path):
        try:
            if isinstance(item, EventError):
                raise item
            ledger.take([check_event(item, ledger.forecast.compiled.tree, origin, now)])
        except EventError as error:
            problems.append(Problem(str(error), str(path), line))
            if len(problems) == MOST_PROBLEMS:
                raise ModelError([*problems, Problem("the rest was not read", str(path))]) from None
    if problems:
        raise ModelError(problems)
