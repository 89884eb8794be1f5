"""Any supported file to a model. Each reader is imported only when a file needs it."""

import re
from collections.abc import Sequence
from pathlib import Path

from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.text import read_start
from riskmon.formats.yaml_reader import read_yaml
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem
from riskmon.model.schema import Model
from riskmon.model.validation import build_model

_FORMATS = {
    suffix: name
    for name, suffixes in {
        "YAML": ".yaml .yml .json",
        "Open-PSA": ".xml .opsa .mef",
        "Galileo": ".dft .galileo",
        "worksheet": ".xlsx .xlsm .xlsb .xls .ods .csv .tsv .tab .md .markdown",
    }.items()
    for suffix in suffixes.split()
}


def name_after(path: Path) -> str:
    """A model name from a file's, made fit to be a topic level."""
    return re.sub(r"[/+#]", "_", path.resolve().name if path.is_dir() else path.stem).strip() or "model"


def format_of(path: Path) -> str:
    """By the suffix, and by the content where the suffix does not tell."""
    try:
        if path.is_dir():
            return "Open-PSA"
    except OSError as error:
        raise ModelError([Problem(f"cannot read the file: {error.strerror}", str(path))]) from None
    if path.suffix.lower() in _FORMATS:
        return _FORMATS[path.suffix.lower()]
    start = read_start(path)
    if start.startswith("<"):
        return "Open-PSA"
    if re.search(r"(?im)^[ \t]*toplevel\s[^:\n]*;", start):
        return "Galileo"
    is_table = re.search(r"[\t;,]|\|.*\|", start) and not re.search(
        r"""(?m)^\s*["']?[a-z_]+["']?:(\s|$)|\A\{""", start
    )
    return "worksheet" if is_table or start.startswith("PK\x03\x04") else "YAML"


def read_document(path: Path, *more: Path, options: SheetOptions | None = None) -> Document:
    """The content in the shape of riskmon's YAML, not yet checked. Only Open-PSA may span files."""
    kind = format_of(path)
    for other in (path, *more) if more else ():
        if format_of(other) != "Open-PSA":
            raise ModelError([Problem("only an Open-PSA model can be made of several files", str(other))])
    if kind == "Open-PSA":
        from riskmon.formats.open_psa.reader import read_open_psa

        document = read_open_psa(_open_psa_files([path, *more]))
    elif kind == "worksheet":
        from riskmon.formats.fmea.reader import read_worksheet

        document = read_worksheet(path, options or SheetOptions())
    elif kind == "Galileo":
        from riskmon.formats.galileo import read_galileo

        document = read_galileo(path)
    else:
        document = read_yaml(path)
    if document.data is None:
        raise ModelError([Problem("the file is empty", str(path))])
    if isinstance(document.data, dict):
        document.data.setdefault("name", name_after(path))
    return document


def _open_psa_files(paths: Sequence[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = [
            file for file in sorted(path.glob("[!.]*")) if _FORMATS.get(file.suffix.lower()) == "Open-PSA"
        ]
        models = [file for file in inside if re.search("<(opsa-mef|open-psa)", read_start(file))]
        if not models:
            raise ModelError([Problem("the folder holds no Open-PSA file; name a model's file", str(path))])
        files += models
    return files


def load_model(path: str | Path) -> Model:
    """Read and check a model. Raises ModelError, with every problem found."""
    return build_model(read_document(Path(path)))
