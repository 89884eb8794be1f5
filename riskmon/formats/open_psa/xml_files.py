"""XML files to elements. No DTD, entity or network is ever followed."""

import re
from pathlib import Path
from typing import TypeAlias
from urllib.parse import unquote

from lxml import etree

from riskmon.formats.text import decode, encoding_of, read_bytes
from riskmon.model.errors import ModelError, Problem, quoted

Element: TypeAlias = etree._Element

ROOTS = ("opsa-mef", "open-psa")
MAX_FILES = 1000

_NOTES = ("label", "attributes")
_DECLARATION = re.compile(r"\A<\?xml[^>\n]*\?>")
_POINTER = re.compile(r"xpointer\(((/([A-Za-z][A-Za-z-]*|\*)){1,5})\)")


class Refusal(Exception):
    """An element that cannot be read. The reader notes it and goes on to the next definition."""

    def __init__(self, element: Element, message: str) -> None:
        super().__init__(message)
        self.element = element


def attribute(element: Element, name: str) -> str:
    value = element.get(name)
    if value is None:
        raise Refusal(element, f'<{element.tag}> needs the attribute "{name}"')
    return value.strip()


def content(element: Element) -> list[Element]:
    """An element's children, without its label and attributes."""
    return [child for child in element if child.tag not in _NOTES]


def only_child(element: Element, what: str) -> Element:
    children = content(element)
    if len(children) != 1:
        raise Refusal(element, f"<{element.tag}> must hold one {what}, not {len(children)}")
    return children[0]


def truth(element: Element) -> bool:
    """The value of <constant> and <bool>, and of XFTA's <true/> and <false/>."""
    text = element.tag if element.tag in ("true", "false") else attribute(element, "value").lower()
    if text not in ("true", "false", "1", "0"):
        raise Refusal(element, f"expected true or false, not {quoted(text)}")
    return text in ("true", "1")


class XmlFiles:
    """The files of one model. Each is read once, however often it is named or included."""

    def __init__(self) -> None:
        self._seen: set[tuple[Path, str | None]] = set()
        self._paths: dict[Element, Path] = {}
        self.mention_years = False
        """Whether some mission time is declared in years."""

    def path_of(self, element: Element) -> Path:
        return self._paths[element.getroottree().getroot()]

    def open(self, path: Path, pointer: str | None = None) -> list[Element]:
        """The file's root, or what `pointer` selects; nothing if that was read before."""
        key = path.resolve(), None if pointer in [f"/{root}/*" for root in (*ROOTS, "*")] else pointer
        if key in self._seen:
            return []
        self._seen.add(key)
        if len(self._seen) > MAX_FILES:
            raise ModelError([Problem(f"the model has more than {MAX_FILES} files", str(path))])
        root = _parse(path)
        self._paths[root] = path
        times = root.iter("system-mission-time", "mission-time")
        self.mention_years |= any(time.get("unit") == "years" for time in times)
        if pointer is None:
            return [root]
        first, _, rest = pointer[1:].partition("/")
        return list(root.iterfind(rest or ".")) if first in ("*", root.tag) else []

    def included(self, element: Element) -> list[Element]:
        """What an <include> or an XInclude stands for: a file in or below the including file's folder."""
        target = element.get("file") or unquote(attribute(element, "href"))
        folder = self.path_of(element).parent
        path = folder / target.replace("\\", "/").replace("\0", "")
        try:
            inside = ":" not in target and path.resolve().is_relative_to(folder.resolve())
            found = inside and path.is_file()
        except (OSError, RuntimeError):
            inside, found = True, False
        if not inside:
            message = "only files in or below this file's folder are included"
            raise Refusal(element, f"cannot include {quoted(target)}: {message}")
        if not found:
            raise Refusal(element, f"cannot include {quoted(target)}: there is no such file")
        pointer = _POINTER.fullmatch(element.get("xpointer", ""))
        if element.get("parse", "xml") != "xml" or (element.get("xpointer") and not pointer):
            raise Refusal(element, "an XInclude takes a whole XML file, or a path like xpointer(/opsa-mef/*)")
        return self.open(path, pointer[1] if pointer else None)


def _parse(path: Path) -> Element:
    content = read_bytes(path)
    if encoding_of(content) != "utf-8-sig":
        # An editor that saves as UTF-16 leaves the declaration as it was.
        content = _DECLARATION.sub("", decode(content, str(path))).encode()
    content = content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\x1a")
    if content[:1].isspace():
        # A declaration must come first; the blank lines move behind it, which keeps line numbers.
        content = re.sub(rb"\A(\s+)(<\?xml[^>]*>)", rb"\2\1", content)
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? (use XML_PARSE_HUGE|line \d+, column).*", "", error.msg, flags=re.DOTALL)
        raise ModelError([Problem(f"not valid XML: {cause.strip()}", str(path), error.lineno)]) from None
    dtd = root.getroottree().docinfo.internalDTD
    if dtd is not None and (dtd.entities() or len(parser.error_log) or list(root.iter(etree.Entity))):  # type: ignore
        line = content.count(b"\n", 0, max(content.find(b"<!ENTITY"), 0)) + 1
        raise ModelError(
            [Problem("XML entities are never loaded; write their text in place", str(path), line)]
        )
    if b"xmlns" in content:
        for element in root.iter("*"):
            element.tag = element.tag.rpartition("}")[2]
    return root
