import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from riskmon.model.errors import LimitError, ModelError, Problem


def check(files: Annotated[list[Path], typer.Argument(metavar="MODEL|CONFIG...")]) -> None:
    """Report every problem in a model or a config."""
    from riskmon.service.config import is_config

    problems: list[Problem] = []
    for path in files:
        try:
            (_check_config if is_config(path) else _check)(path)
        except ModelError as error:
            problems += error.problems
    if problems:
        raise ModelError(problems)


def _check_config(path: Path) -> None:
    from riskmon.cli.flags import config_source
    from riskmon.model.units import parse_time
    from riskmon.monitor.signals.review import assumptions
    from riskmon.service.config import read_config
    from riskmon.service.notifiers.people import messengers_of

    config = read_config(config_source(path))
    for notice in config.notices:
        print(notice)
    settings = config.settings
    for section in (
        settings.mqtt,
        settings.sparkplug.mqtt,
        settings.http,
        settings.webhook,
        settings.alertmanager,
        *settings.notify,
    ):
        # Only a warning, since a config is often checked away from the machine that has the secrets.
        for key, file in section or ():
            if key.endswith("_file") and file and not os.access(file, os.R_OK):
                print(f"{path}: {key} {file} cannot be read here, and riskmon serve needs it")
    for recipient in settings.notify:
        if recipient.url_file is None or os.access(recipient.url_file, os.R_OK):
            messengers_of(recipient)
    for plant in config.plants.values():
        for text in assumptions(plant.settings.bindings, plant.model):
            print(f"{path}: {plant.id}: {text}")
        if (origin := plant.settings.origin) and parse_time(origin) > datetime.now(UTC):
            print(f"{path}: the origin of {plant.id} is in the future: riskmon serve refuses it until then")
    print(f"{path}: the config is valid: {len(config.plants)} plant(s)")


def _check(path: Path) -> None:
    from riskmon.formats.loading import read_document
    from riskmon.model.review import hardly_alarming
    from riskmon.model.tree import Tree
    from riskmon.model.validation import build_model

    document = read_document(path)
    model = build_model(document)
    for notice in document.notices:
        print(notice)
    if model.control is not None:
        from riskmon.control.dynamics import Dynamics

        try:
            Dynamics(model.control)
        except LimitError as error:
            raise ModelError([document.problem(("control",), str(error))]) from None
    if model.structures:
        from riskmon.structure.review import review_structures

        for warning in review_structures(document, model):
            print(warning)
    tree = Tree(model)
    for notice in hardly_alarming(tree):
        print(f"{path}: {notice}")
    counts = f"{len(model.modes)} modes ({len(tree.monitored)} monitored), {len(model.actions)} actions"
    print(f"{path}: {model.name} is valid: {counts}")
