"""Where the tables of a study are in a sheet: each header, the rows below it, and the caption above it."""

import re
from dataclasses import dataclass, field

from riskmon.formats.fmea.captions import is_about_the_study, node_named, title_in
from riskmon.formats.fmea.headers import (
    first_header,
    has_effect,
    is_plainly_classic,
    names_a_table,
    plain_roles,
    read_header,
    texts_of,
)
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.spelling import one_line, words
from riskmon.formats.fmea.vocabulary import Meaning, Vocabulary, is_classic
from riskmon.formats.workbooks.sheet import Cell, Sheet

_SIGNED = re.compile(
    r"(prepared|compiled|approved|reviewed|checked) by|(redige|etabli|approuve|verifie|valide) par"
)
_RATED = "(severity|occurrence|detection|gravite|frequence)"
_LEGEND_TITLE = re.compile(
    rf"legende?|({_RATED}|rating) (rating |ranking )?(scales?|criteria)"
    rf"|(echelle|grille|bareme) (de|d) {_RATED}"
)
_LEGEND_HEADING = re.compile(
    rf"{_RATED}|rank(ing)?|rating|score|note|indice|niveau|level|description|definition|criteria|criteres?"
    "|meaning|signification|effec?t"
)


@dataclass(eq=False)
class Table:
    """A header with the rows below it."""

    sheet: Sheet
    header: range
    headings: dict[int, str]
    """By column; where the header has two rows, the text that tells what the column holds."""
    groups: dict[int, str]
    """What stands above each heading, such as "After action"."""
    meanings: dict[int, Meaning]
    """What the headings say, before the cells are looked at."""
    classic: bool
    """An English or French heading, or the user, names the column of failure modes."""
    kind: str = "mode"
    """What its modes are: one of MODE_KINDS, or nothing in a LOPA that goes from cause to consequence."""
    may_guess_groups: bool = True
    """The user has not said which columns group the rows."""
    title: str = ""
    node: Cell | None = None
    """The HAZOP node that its caption names."""
    body: list[int] = field(default_factory=list)
    header_again: list[int] = field(default_factory=list)
    """The rows within the body that repeat the header."""
    form_rows: list[int] = field(default_factory=list)
    """For a table that was made from a form, the rows that its cells came from."""
    columns: dict[str, list[int]] = field(default_factory=dict)
    """By role."""

    @property
    def is_study(self) -> bool:
        """A HAZOP, a HAZID or a LOPA, as against an FMEA."""
        return self.kind != "mode"

    def cells(self, column: int) -> list[Cell]:
        return [cell for row in self.body if (cell := self.sheet.rows[row].get(column))]

    def heading_cell(self, column: int) -> Cell:
        return Cell(self.sheet.name, self.header[-1], column, one_line(self.headings.get(column, "")))


def find_tables(sheet: Sheet, options: SheetOptions, vocabulary: Vocabulary) -> list[Table]:
    """Each header starts a table of its own, and the header of a list of anything else ends one."""
    first = first_header(sheet, options, vocabulary)
    if first is None:
        return []
    repeat = sorted(texts_of(sheet, first))
    tables: list[Table] = []
    outside = False
    for number in sorted(sheet.rows):
        if tables and (number in tables[-1].header or number in tables[-1].header_again[-2:]):
            continue
        if options.header_row is not None and number < options.header_row:
            continue
        texts = texts_of(sheet, number)
        roles = plain_roles(texts, vocabulary) if tables else set()
        if sorted(texts) == repeat or is_plainly_classic(texts) or _starts_table(roles):
            _add_table(tables, sheet, number, vocabulary)
            outside = False
        elif tables:
            body = tables[-1].body
            if body and number - 1 not in sheet.rows:
                outside = _starts_footer(texts) or _heads_other_list(texts, vocabulary)
            elif len(body) > 1 and not outside and _heads_other_list(texts, vocabulary):
                outside = bool(_take_captions(tables[-1])) or len(roles) > 1
            if not outside:
                body.append(number)
    return tables


def _starts_table(roles: set[str]) -> bool:
    """With causes and effects it is one, even if the heading of its failure modes is not understood."""
    return names_a_table(roles) or ("cause" in roles and has_effect(roles))


def _heads_other_list(texts: list[str], vocabulary: Vocabulary) -> bool:
    """True of "Date, Author, Change"."""
    if len(texts) < 3 or not all(map(vocabulary.is_heading, texts[:2])) or any(map(str.isdigit, texts)):
        return False
    known = sum(len(text) > 2 and vocabulary.is_heading(text) for text in texts)
    return known >= 3 and 3 * known >= 2 * len(texts)


def _add_table(tables: list[Table], sheet: Sheet, number: int, vocabulary: Vocabulary) -> None:
    header, headings, groups = read_header(sheet, number, vocabulary)
    table = Table(
        sheet, header, headings, groups, vocabulary.read(headings), is_classic([*headings.values()])
    )
    if tables:
        before = tables[-1]
        before.body = [row for row in before.body if row < header[0]]
        above = _take_captions(before)
        table.title, table.node = before.title, before.node
    else:
        above = [row for row in sorted(sheet.rows) if row < header[0]]
    captions = [[Cell(sheet.name, header[0], 0, title)] for title in sheet.titles]
    captions += [list(sheet.rows[row].values()) for row in above]
    titles = sheet.titles or [title for cells in captions if (title := title_in(cells))][-1:]
    nodes = [node for cells in captions if (node := node_named(cells))]
    if titles or nodes:
        table.title = " / ".join(titles)
        table.node = next(
            (node for node in reversed(nodes) if node.text[:1].isalpha()), nodes[-1] if nodes else None
        )
    if tables and not (table.classic or titles or nodes) and headings == tables[-1].headings:
        # The top of a printed page: blank cells go on from the page before.
        tables[-1].header_again += header
        return
    tables.append(table)


def _take_captions(table: Table) -> list[int]:
    """Takes from the end of a table the rows that introduce what comes after it."""
    rows, left = table.sheet.rows, min(table.headings, default=0)
    taken: list[int] = []
    while table.body:
        number = table.body[-1]
        cells = list(rows[number].values())
        stands_alone = len(cells) == 1 and cells[0].column <= left and number - 1 not in rows
        names_node = len(cells) <= 4 and cells[0].column <= left and node_named(cells[:2])
        if not (stands_alone or is_about_the_study(cells) or (names_node and (len(cells) <= 2 or taken))):
            break
        taken.insert(0, table.body.pop())
    return taken


def _starts_footer(texts: list[str]) -> bool:
    """Signatures or a rating scale, which run from one empty row to the next."""
    said = [" ".join(words(text)) for text in texts]
    if len(said) > 1 and all(map(_LEGEND_HEADING.fullmatch, said)):
        return True
    return bool(
        said and (_SIGNED.match(said[0]) or (len(set(said)) == 1 and _LEGEND_TITLE.fullmatch(said[0])))
    )
