from pathlib import Path
from typing import Annotated

import typer

from riskmon.model.errors import ModelError, Problem


def check(files: Annotated[list[Path], typer.Argument(metavar="MODEL|CONFIG...")]) -> None:
    """Report every problem in a model or a config."""
    problems: list[Problem] = []
    for path in files:
        try:
            _check(path)
        except ModelError as error:
            problems += error.problems
    if problems:
        raise ModelError(problems)


def _check(path: Path) -> None:
    from riskmon.formats.loading import read_document
    from riskmon.model.tree import Tree
    from riskmon.model.validation import build_model

    document = read_document(path)
    model = build_model(document)
    for notice in document.notices:
        print(notice)
    if model.structures:
        from riskmon.structure.review import review_structures

        for warning in review_structures(document, model):
            print(warning)
    counts = (
        f"{len(model.modes)} modes ({len(Tree(model).monitored)} monitored), {len(model.actions)} actions"
    )
    print(f"{path}: {model.name} is valid: {counts}")
