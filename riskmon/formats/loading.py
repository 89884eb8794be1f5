"""Any supported file to a model. Each reader is imported only when a file needs it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.text import FORMATS_READ, read_start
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


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _by_suffix(path: Path) -> str | None:
    return _FORMATS.get(_without_gz(path).suffix.lower())


def name_after(path: Path) -> str:
    """A model name from a file's, made fit to be a topic level."""
    name = path.resolve().name if path.is_dir() else _without_gz(path).stem
    return re.sub(r"[/+#]", "_", name).strip() or "model"


def format_of(path: Path) -> str:
    """By the suffix, and by the content where the suffix does not tell."""
    try:
        if path.is_dir():
            return "Open-PSA"
    except OSError as error:
        raise ModelError([Problem(f"cannot read the file: {error.strerror}", str(path))]) from None
    if kind := _by_suffix(path):
        return kind
    start = read_start(path)
    if start.startswith("<"):
        return "Open-PSA"
    if re.search(r"(?im)^[ \t]*toplevel\s[^:\n]*;", start):
        return "Galileo"
    return "worksheet" if _is_table(start) or start.startswith("PK\x03\x04") else "YAML"


def _is_table(start: str) -> bool:
    if re.search(r"""(?m)^\s*["']?[a-z_]+["']?:(\s|$)|\A\{""", start):
        return False
    lines = [line for line in start.splitlines() if line.strip()]
    # A list of "- key: a, b" has commas too, but only after its colons.
    return 2 * sum(bool(re.match(r"[\s-]*\w+:\s", line)) for line in lines) <= len(lines) and any(
        re.search(r"[\t;,]|\|.*\|", line) for line in lines
    )


def read_document(
    path: Path, *more: Path, options: SheetOptions | None = None, weighted_bins: bool = False
) -> Document:
    """The content in the shape of riskmon's YAML, not yet checked.

    Only Open-PSA may span files. `weighted_bins` reads its histograms as SCRAM does.
    """
    kind = format_of(path)
    for other in (path, *more) if more else ():
        if format_of(other) != "Open-PSA":
            raise ModelError([Problem("only an Open-PSA model can be made of several files", str(other))])
    if kind == "Open-PSA":
        from riskmon.formats.open_psa.reader import read_open_psa

        document = read_open_psa(_open_psa_files([path, *more]), weighted_bins)
    elif kind == "worksheet":
        from riskmon.formats.fmea.reader import read_worksheet

        document = read_worksheet(path, options or SheetOptions())
    elif kind == "Galileo":
        from riskmon.formats.galileo import read_galileo

        document = read_galileo(path)
    else:
        document = _read_own(path)
    if document.data is None:
        raise ModelError([Problem("the file is empty", str(path))])
    if isinstance(document.data, dict):
        document.data.setdefault("name", name_after(path))
    return document


def _read_own(path: Path) -> Document:
    """Another tool's file is refused as that, and not for each key that a model does not have."""
    foreign = ModelError([Problem(f"this format is not one that is read; {FORMATS_READ}", str(path))])
    try:
        document = read_yaml(path)
    except ModelError:
        start = read_start(path)
        if start and not _by_suffix(path) and not re.search(r"""\bmodes["']?\s*:""", start):
            raise foreign from None
        raise
    if isinstance(document.data, dict):
        has_modes = any(get_close_matches(str(key).lower(), ["modes"], cutoff=0.85) for key in document.data)
        if not has_modes and not document.data.keys() <= Model.model_fields.keys():
            raise foreign
    elif document.data is not None and _without_gz(path).suffix.lower() not in (".yaml", ".yml"):
        raise foreign
    return document


def _open_psa_files(paths: Sequence[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = [file for file in sorted(path.glob("[!.]*")) if _by_suffix(file) == "Open-PSA"]
        models = [file for file in inside if re.search("<(opsa-mef|open-psa)", read_start(file))]
        if not models:
            raise ModelError([Problem("the folder holds no Open-PSA file; name a model's file", str(path))])
        files += models
    return files


def load_model(path: str | Path) -> Model:
    """Read and check a model. Raises ModelError, with every problem found."""
    return build_model(read_document(Path(path)))
