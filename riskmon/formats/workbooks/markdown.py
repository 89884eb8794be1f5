"""The tables of a Markdown document, each as a sheet whose rows are numbered by their lines."""

import re

from markdown_it import MarkdownIt
from markdown_it.token import Token

from riskmon.formats.workbooks.sheet import MAX_CELLS, Sheet
from riskmon.model.errors import ModelError, Problem

SUFFIXES = (".md", ".markdown")

_RULE = re.compile(r"(?m)^[ \t>]*+(?:\|[ \t]*+)?:?-++:?[ \t]*+(?:\|[ \t]*+:?-++:?[ \t]*+)++\|?[ \t]*$")
_BAR = re.compile(r"(?<!\\)\|")
_MARKUP = re.compile(r"[*_`<\[\\&~]")
_FOOTNOTE = re.compile(r" ?\[\^[\w-]+\]")
_TAG = re.compile(r"</?(\w+)")
_TAGS = {"br": "\n", "p": "\n\n", "li": "\n- ", "sup": "^"}
_STYLES = frozenset(
    ("b", "i", "u", "a", "em", "strong", "span", "font", "code", "sub", "ul", "ol", "div", "mark")
)


def has_table(text: str) -> bool:
    return bool(_RULE.search(text))


def read_markdown(text: str, file: str, notices: list[str]) -> list[Sheet]:
    """Each sheet has one table, and above it the lines of text since the last heading. Raises ModelError."""
    if text.count("|") > MAX_CELLS:
        raise ModelError([Problem(f"more than the limit of {MAX_CELLS:,} cells", file)])
    # Most cells hold no markup, so only those that may are parsed any further.
    parser = MarkdownIt().enable(["table", "strikethrough"])
    blocks = MarkdownIt().enable("table").disable("inline").parse(text)
    lines = text.split("\n")
    sheets: list[Sheet] = []
    titles: dict[str, str] = {}
    sheet = Sheet("")
    row = column = 0
    for before, token in zip([None, *blocks], blocks, strict=False):
        if token.type == "tr_open" and token.map:
            row, column = token.map[0] + 1, 0
        elif token.type == "tr_close" and len(_BAR.findall(lines[row - 1].strip().strip("|"))) >= column:
            notices.append(f"line {row}: more cells than headings: if a text holds a bar, write it as \\|")
        elif token.type == "table_close":
            sheet.titles = list(titles.values())
            sheets.append(sheet)
            sheet = Sheet("")
        elif token.type == "inline" and before and before.tag in ("th", "td"):
            sheet.put(row, column, _text(token.content, parser))
            column += 1
        elif token.type == "inline" and before and before.type == "heading_open":
            titles = {tag: title for tag, title in titles.items() if tag < before.tag}
            titles[before.tag] = _text(token.content, parser)
            sheet = Sheet("")
        elif token.type == "inline" and token.map:
            for number, line in enumerate(token.content.split("\n"), token.map[0] + 1):
                sheet.put(number, 0, _text(line, parser))
            if token.content.startswith("|"):
                why = "a table has no empty line, and under its header a line like |---|---| as wide"
                raise ModelError([Problem(f"these rows are in no table: {why}", file, token.map[0] + 1)])
    return sheets


def _text(source: str, parser: MarkdownIt) -> str:
    if not _MARKUP.search(source):
        return source
    return "".join(map(_piece, parser.parseInline(_FOOTNOTE.sub("", source))[0].children or ()))


def _piece(token: Token) -> str:
    if token.type != "html_inline":
        return token.content
    tag = _TAG.match(token.content)
    name = tag[1].lower() if tag else ""
    if name in _TAGS and not token.content.startswith("</"):
        return _TAGS[name]
    # "Level <min>" is text, though it looks like a tag.
    return "" if not tag or name in _TAGS or name in _STYLES else token.content
