"""A model, a file of events and a moment, put together for the commands that answer one question."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from riskmon.cli.first_run import announce_compiling
from riskmon.engine.compiled_model import CompiledModel
from riskmon.engine.forecast import Forecast
from riskmon.formats.event_files import read_events
from riskmon.formats.loading import read_document
from riskmon.model.document import Document
from riskmon.model.errors import EventError, InputError, ModelError, Problem, unknown
from riskmon.model.event_payloads import check_event
from riskmon.model.events import Event
from riskmon.model.fields import as_name
from riskmon.model.figures import PlantFigures
from riskmon.model.tree import Tree
from riskmon.model.units import parse_time
from riskmon.model.validation import build_model
from riskmon.monitor.ledger import Ledger
from riskmon.monitor.plant import age_of

if TYPE_CHECKING:
    from riskmon.service.config import PlantConfig

MOST_PROBLEMS = 50


@dataclass(frozen=True, slots=True)
class Situation:
    forecast: Forecast
    age: float
    origin: datetime | None
    revision: int
    document: Document
    plant: str
    """Its id in a config, else the model's name."""
    events: list[Event]
    """Those that stand."""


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


def checked_hazards(names: list[str] | None, tree: Tree) -> list[str]:
    """The modes that --mode names; by default the monitored ones."""
    found = list(dict.fromkeys(map(as_name, names or tree.monitored)))
    for name in found:
        if name not in tree.modes:
            raise InputError(f"--mode: {unknown('mode', name, tree.modes)}")
    return found


def load_situation(
    model: Path,
    events: Path | None,
    at: str | None,
    origin: str | None,
    progress: Callable[[str], None],
    plant: str | None = None,
) -> Situation:
    """`model` may be a config, which gives the model, the origin and the figures of its `plant`."""
    figures: PlantFigures = {}
    if plant is not None:
        listed = _listed_plant(model, plant)
        model, plant, figures = Path(listed.settings.model), listed.id, listed.settings.figures
        origin = origin or listed.settings.origin
    try:
        start = None if origin is None else parse_time(origin)
    except ValueError as error:
        raise InputError(f"--origin: {error}") from None
    try:
        now = age_of(at, start) if at is not None else age_of(datetime.now(UTC), start) if start else None
    except InputError as error:
        raise InputError(f"--at: {error}") from None
    document = read_document(model)
    if isinstance(document.data, dict) and "plants" in document.data and "modes" not in document.data:
        raise InputError(
            f"{model} is a config, not a model: give a model's file, or use --plant if this command has it"
        )
    compiled = CompiledModel(build_model(document), progress=progress)
    for notice in document.notices:
        print(notice, file=sys.stderr)
    ledger = Ledger(Forecast(compiled, parameters=compiled.with_figures(figures)))
    if events:
        _take_events(events, ledger, start, now)
    standing = ledger.standing()
    latest = max((event.at for event in standing), default=0.0)
    age, revision = latest if now is None else now, len(ledger.events)
    return Situation(ledger.forecast, age, start, revision, document, plant or compiled.model.name, standing)


def _listed_plant(config: Path, id: str) -> "PlantConfig":
    from riskmon.cli.flags import config_source
    from riskmon.service.config import is_config, read_config

    if config.is_file() and not is_config(config):
        raise InputError(f"--plant names a plant of a config, and {config} is not one")
    plants = read_config(config_source(config)).plants
    if (plant := plants.get(as_name(id))) is None:
        raise InputError(f"--plant: {unknown('plant', id, plants)}")
    return plant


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
