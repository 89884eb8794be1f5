"""Any supported file to a model."""

import re
from pathlib import Path

from riskmon.formats.yaml_reader import read_yaml
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem
from riskmon.model.schema import Model
from riskmon.model.validation import build_model


def name_after(path: Path) -> str:
    """A model name from a file's, made fit to be a topic level."""
    return re.sub(r"[/+#]", "_", path.stem).strip() or "model"


def read_document(path: Path) -> Document:
    """The file's content in the shape of riskmon's YAML, not yet checked."""
    document = read_yaml(path)
    if document.data is None:
        raise ModelError([Problem("the file is empty", str(path))])
    if isinstance(document.data, dict):
        document.data.setdefault("name", name_after(path))
    return document


def load_model(path: str | Path) -> Model:
    """Read and check a model. Raises ModelError, with every problem found."""
    return build_model(read_document(Path(path)))
