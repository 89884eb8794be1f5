"""Galileo fault trees, as Storm and DFTCalc write them, to a document. Time is in hours."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from riskmon.formats.notation import hours, listed, per_hour
from riskmon.formats.text import read_text
from riskmon.model.document import Document
from riskmon.model.errors import ModelError, Problem, quoted
from riskmon.model.fields import as_name

_TOKEN = re.compile(
    r'//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"?|(?i:vot)[<>=]=?\d+|[;=\n]|(?:[^\s";=/]|/(?![/*]))+', re.DOTALL
)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_COMPARISON = re.compile(r"vot(>=|>|<=|<|==?)([0-9]{1,9})")
_DYNAMIC = re.compile(r"pand|por|seq|mutex|[wch]sp|spare|[fpr]dep|\d*insp|ru$")
_HARMLESS = {"cov": 1.0, "repl": 1.0, "res": 0.0}
"""Attributes that riskmon does not model, with the value at which they change nothing."""


def read_galileo(path: Path) -> Document:
    """Raises ModelError."""
    modes: dict[str, dict[str, Any]] = {}
    document = Document(
        {"modes": modes}, str(path), notices=["Galileo has no units: times are read as hours"]
    )
    problems: list[Problem] = []
    tops: list[tuple[str, int]] = []
    written: dict[str, str] = {}
    for line, words in _statements(read_text(path), str(path)):
        name = _name(words[0])
        try:
            if words[0].lower() == "toplevel":
                if len(words) != 2 or tops:
                    raise ValueError("a file has one toplevel, which names one element and ends with ;")
                tops.append((_name(words[1]), line))
            elif words[0] == "param":
                raise ValueError("symbolic parameters are not supported; write their values in place")
            elif name in modes:
                raise ValueError(f"defined twice, first on line {document.lines['modes', name]}")
            else:
                modes[name], document.lines["modes", name] = {}, line
                if name != as_name(text := words[0].strip('"')):
                    modes[name]["label"] = written[name] = text
                modes[name] |= _element(words[1:])
        except ValueError as error:
            problems.append(Problem(str(error), str(path), line, quoted(name)[1:-1]))
    if not tops and not problems:
        problems.append(Problem('the file names no top event: add toplevel "NAME";', str(path)))
    for top, line in tops:
        if top in modes:
            modes[top]["severity"] = 1
        else:
            problems.append(Problem(f"the toplevel {quoted(top)} is not defined", str(path), line))
    if problems:
        raise ModelError(problems)
    if repaired := [name for name, mode in modes.items() if "glm" in mode]:
        document.notices.append(f"{listed(repaired)} can be repaired, so probabilities are unavailabilities")
    if written:
        document.notices.append(f"/, + and # cannot stand in a name, and became _ in {listed(list(written))}")
    return document


def _statements(text: str, file: str) -> Iterator[tuple[int, list[str]]]:
    line = start = 1
    words: list[str] = []
    for token in _TOKEN.findall(text + "\n;"):
        if token.startswith("/*") and not token.endswith("*/"):
            raise ModelError([Problem("a comment is opened and never closed", file, line)])
        if token[0] == '"' and token.count('"') == 1:
            raise ModelError([Problem("a quote is opened and never closed", file, line)])
        if token == ";":
            if words:
                yield start, words
            words = []
        elif token == "\n" or token.startswith(("//", "/*")):
            line += token.count("\n")
        else:
            start = start if words else line
            words.append(token)


def _name(word: str) -> str:
    return str(as_name(re.sub("[/+#]", "_", word.strip('"'))))


def _element(words: list[str]) -> dict[str, Any]:
    if not words:
        raise ValueError("needs a gate with its inputs, or a law such as lambda=1e-3")
    kind = words[0].lower()
    if _DYNAMIC.match(kind):
        raise ValueError(f"the dynamic gate {quoted(words[0])} is not supported; only static gates are")
    if words[1:2] == ["="]:
        return _law(_attributes(words))
    if "=" in words:
        raise ValueError("a gate takes only names; is a ; missing?")
    return {"cause": _gate(kind, [_name(word) for word in words[1:]])}


def _gate(kind: str, inputs: list[str]) -> Any:
    if vote := _VOTE.fullmatch(kind):
        if vote[3] and int(vote[3]) != len(inputs):
            raise ValueError(f"the gate is {kind}, but it has {len(inputs)} inputs")
        return {"vote": {"at_least": int(vote[1] or vote[2]), "of": inputs}}
    if comparison := _COMPARISON.fullmatch(kind):
        return _compared(comparison[1], int(comparison[2]), inputs)
    if kind in ("and", "or", "xor"):
        return {kind: inputs}
    if kind in ("nand", "nor"):
        return {"not": {kind[1:]: inputs}}
    if kind == "not" and len(inputs) == 1:
        return {"not": inputs[0]}
    raise ValueError(f"the gate {quoted(kind)} of {len(inputs)} input(s) is not supported")


def _compared(sign: str, count: int, inputs: list[str]) -> Any:
    """A gate like vot>=2, which compares the number of failed inputs with a count."""
    least = {">=": count, ">": count + 1, "<=": 0, "<": 0}.get(sign, count)
    too_many = {">=": len(inputs) + 1, ">": len(inputs) + 1, "<": count}.get(sign, count + 1)
    parts: list[Any] = [{"vote": {"at_least": least, "of": inputs}}] if least else []
    parts += [{"not": {"vote": {"at_least": too_many, "of": inputs}}}] if too_many <= len(inputs) else []
    if not parts or not too_many:
        raise ValueError(f"the gate vot{sign}{count} does not depend on its inputs")
    return parts[0] if len(parts) == 1 else {"and": parts}


def _attributes(words: list[str]) -> dict[str, float]:
    keys = [key.lower() for key in words[::3]]
    if len(words) % 3 or set(words[1::3]) != {"="} or len(set(keys)) < len(keys):
        raise ValueError("expected attributes like lambda=1e-3, each once; is a ; missing?")
    return {key: _number(key, text.strip('"')) for key, text in zip(keys, words[2::3], strict=True)}


def _number(key: str, text: str) -> float:
    top, slash, bottom = text.partition("/")
    try:
        value = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(key)} must be a number with a decimal point, not {quoted(text)}")
    return value


def _law(given: dict[str, float]) -> dict[str, Any]:
    given.pop("dorm", None)  # it acts only under a spare gate, and those are refused
    if given.get("repair") == 0:
        del given["repair"]
    for key, neutral in _HARMLESS.items():
        if given.pop(key, neutral) != neutral:
            raise ValueError(f"the attribute {quoted(key)} is not supported, except as {key}={neutral:g}")
    match sorted(given):
        case ["prob"]:
            return {"probability": given["prob"]}
        case ["lambda"]:
            return {"exponential": {"rate": per_hour(given["lambda"])}}
        case ["lambda", "repair"]:
            return {"glm": {"rate": per_hour(given["lambda"]), "repair_rate": per_hour(given["repair"])}}
        case ["lambda", "phases"]:
            phases = int(given["phases"]) if given["phases"] in range(1001) else given["phases"]
            return {"erlang": {"rate": per_hour(given["lambda"]), "phases": phases}}
        case ["rate", "shape"]:
            return {"weibull": {"shape": given["shape"], "scale": hours(given["rate"])}}
        case ["mean", "stddev"]:
            median = math.exp(min(given["mean"], 700))
            return {"lognormal": {"median": hours(median), "sigma": given["stddev"]}}
    laws = "prob, lambda, lambda with phases or repair, rate with shape, and mean with stddev"
    raise ValueError(f"no law has the attributes {listed(list(given)) or 'given'}; the laws are {laws}")
