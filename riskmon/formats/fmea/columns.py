"""Which column of a table plays which role: as the user said, else as its heading and its cells say."""

import re

from riskmon.formats.fmea.captions import node_named
from riskmon.formats.fmea.headings import (
    EFFECTS,
    LAYERS,
    MODE_KINDS,
    OTHER,
    RATINGS,
    is_after_action,
    role_of,
)
from riskmon.formats.fmea.languages import in_any_language
from riskmon.formats.fmea.options import SheetOptions
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.scales import is_rating
from riskmon.formats.fmea.spelling import FLAGS, key, one_line, says_nothing, words
from riskmon.formats.fmea.study_columns import Roles, settle_roles
from riskmon.formats.fmea.tables import Table
from riskmon.formats.workbooks.sheet import column_at, letters
from riskmon.model.errors import quoted, some_of

_MANY = ("system", "group", "cause", *EFFECTS, "guidance", "conditions", *LAYERS)
"""The roles that several columns can play at once."""
_ACTION_PLAN = re.compile("^(?!safing).*action|respons|owner|pilote")
_LEGEND = re.compile("legend|scale|echelle|criteri|critere|meaning|signification|description|rank|definition")
_CLASS = re.compile(
    r"(safety|health|environment(al)?|(non)?operation(al|s)?|operability|(non)?economic|hidden|evident|production"
    r"|quality|financial|business|cost|assets?|people|personnel|reputation|regulatory|securite|environnement"
    r"|qualite|and|consequences?|failure|only|[hseonpar])"
)


def assign_columns(table: Table, options: SheetOptions, report: Report) -> set[tuple[str, str]]:
    """Fills `table.columns` and `table.kind`. Returns those of the user's choices that the table has."""
    filled = {column for row in table.body for column in table.sheet.rows[row]}
    met = set()
    for role, wanted in options.columns:
        chosen = _chosen(table, wanted, filled, report)
        if chosen is not None:
            met.add((role, wanted))
            table.columns.setdefault(role, []).extend(chosen)
    taken = {column for columns in table.columns.values() for column in columns}
    table.may_guess_groups = "group" not in table.columns
    said = settle_roles(table, [c for c in _beside_no_legend(table, filled) if c not in taken], report)
    for kind in MODE_KINDS[1:]:
        if kind in table.columns:
            table.columns["mode"] = table.columns.pop(kind)
    ranks: dict[str, dict[int, int]] = {}
    for column in said:
        found = _role_in(table, column, said, report)
        if found and found[0] != OTHER:
            ranks.setdefault(found[0], {})[column] = found[1]
    if "rate" not in table.columns and 2 in ranks.get("rate", {}).values():
        ranks.pop("ratio", None)  # a failure mode's own rate has the ratio in it already
    if bare := ranks.pop("effect", None):
        present = ranks.keys() | table.columns.keys()
        free = [role for role in ("end_effect", "local_effect", "next_effect") if role not in present]
        ranks.setdefault((free or ["end_effect"])[0], {}).update(bare)
    given = set(table.columns)
    for role, candidates in ranks.items():
        if role in given:
            continue
        chosen = list(candidates) if role in _MANY else _best(table, role, candidates, report)
        table.columns.setdefault(role, []).extend(chosen)
        if role in ("component", "function") and "system" not in given:
            rest = "group" if table.is_study else "system"
            table.columns.setdefault(rest, []).extend(set(candidates) - set(chosen))
    table.columns = {role: sorted(columns) for role, columns in table.columns.items() if columns}
    _tell(table, filled, taken, report)
    return met


def _role_in(table: Table, column: int, said: Roles, report: Report) -> tuple[str, int] | None:
    """What the heading says, unless the column's cells or its place say otherwise."""
    heading = table.headings[column]
    found = said[column]
    if found is None:
        after_local = role_of(table.headings.get(column - 1, "")) == ("local_effect", 1)
        return ("next_effect", 1) if after_local and words(heading)[:1] == ["next"] else None
    if found == ("component", 1) and _is_numeric(table, column):
        return None  # it counts the rows
    has_ids = found[0] in ("delay", "effect", *EFFECTS) and ("id", 1) in map(role_of, table.headings.values())
    if found[0] == "delay" and not has_ids and len(words(heading)) == 1:
        # In an action plan it is the time allowed for the action, which must not put off an alarm.
        return None if _ACTION_PLAN.search(key(table.headings.get(column - 1, ""))) else found
    if found[0] not in ("ratio", "effect", *EFFECTS):
        return found
    texts = {cell.text for cell in table.cells(column) if not says_nothing(cell.text)}
    if found[0] == "ratio":
        names_laws = key(heading) == "distribution" and all(text[0].isalpha() for text in texts)
        return None if names_laws else found
    if has_ids:
        return found  # an effect may be a mode's id, however short
    # As effects, "Yes" or "3" would tie together rows that have nothing in common.
    if texts and all(map(is_rating, texts)):
        return "severity", 0
    if texts and all(map(_is_class, texts)):
        report.note(
            'holds classes of consequence, such as "Safety", and no effects', table.heading_cell(column)
        )
        return None
    return None if texts and {key(text) for text in texts} <= FLAGS else found


def _is_class(text: str) -> bool:
    if key(text) in in_any_language("classes"):
        return True
    said = " ".join(words(text[:80])).replace("non ", "non").split()
    return bool(said) and all(map(_CLASS.fullmatch, said)) and said != ["failure"]


def _chosen(table: Table, wanted: str, filled: set[int], report: Report) -> list[int] | None:
    if key(wanted) == "none":
        return []
    headed = [column for column, heading in table.headings.items() if key(heading) == key(wanted)][:1]
    lettered = [column_at(wanted.lstrip("$").upper())] if re.fullmatch(r"\$?[A-Za-z]{1,3}", wanted) else []
    lettered = [column for column in lettered if column in filled or column in table.headings]
    if headed and lettered and headed != lettered:
        either = f"${letters(headed[0])} for the one with that heading, or ${wanted.upper()} for the other"
        report.refuse(f"--column: {quoted(wanted)} is both a heading and a column's letter; write {either}")
    return headed or lettered or None


def _beside_no_legend(table: Table, filled: set[int]) -> list[int]:
    """The headed columns, without a legend: a block behind an empty column that adds no cause or effect."""
    blocks: list[list[int]] = []
    for column in sorted(filled | table.headings.keys()):
        if blocks and blocks[-1][-1] == column - 1:
            blocks[-1].append(column)
        else:
            blocks.append([column])
    blocks = [[column for column in block if column in table.headings] for block in blocks]
    roles = [{found[0] for c in block if (found := role_of(table.headings[c]))} for block in blocks]
    main = next((held for held in roles if "mode" in held), None)
    kept = []
    for block, held in zip(blocks, roles, strict=True):
        explains = any(_LEGEND.search(key(table.headings[column])) for column in block)
        chain = held & {"cause", "effect", *EFFECTS}
        if main is None or held is main or chain - main or not (explains or chain or held & main - {OTHER}):
            kept += block
    return kept


def _is_numeric(table: Table, column: int) -> bool:
    texts = [cell.text for cell in table.cells(column) if table.classic or not node_named([cell])]
    return bool(texts) and all(text.replace(".", "").isdigit() for text in texts)


def _best(table: Table, role: str, candidates: dict[int, int], report: Report) -> list[int]:
    best = [column for column, rank in candidates.items() if rank == max(candidates.values())]
    if role == "mode" and len(best := [column for column in best if table.cells(column)] or best) > 1:
        which = " and ".join(f"{letters(c)} ({quoted(one_line(table.headings[c]))})" for c in best)
        hint = f"settle it with riskmon import --column mode={letters(best[0])}"
        report.refuse(f"{which} could each hold the failure mode; {hint}", table.heading_cell(best[0]))
    if role not in RATINGS:
        return best[-1:] if role == "result" else best[:1]
    before = [c for c in best if not (is_after_action(table.headings[c]) or is_after_action(table.groups[c]))]
    first = (before or best)[0]
    if first + 1 in before and not _is_numeric(table, first) and _is_numeric(table, first + 1):
        first += 1  # the rating in words, then as a number
    kinds = {key(table.headings[column]): column for column in reversed(before) if _is_numeric(table, column)}
    if role == "severity" and table.is_study and len(kinds) > 1:
        return list(kinds.values())  # one for people, one for the environment, and so on
    if len(best) > 1:
        report.note(
            f"the {role} is rated more than once: this column is taken as the one before action",
            table.heading_cell(first),
        )
    return [first]


def _tell(table: Table, filled: set[int], taken: set[int], report: Report) -> None:
    def shown(column: int) -> str:
        heading = one_line(table.headings.get(column, ""))
        return letters(column) + (f" {quoted(heading, 40)}" if heading else "")

    roles = {column: role for role, columns in table.columns.items() for column in columns}
    names = {column: table.kind if role == "mode" else role for column, role in roles.items()}
    used = ", ".join(f"{names[column]} = {shown(column)}" for column in sorted(roles))
    for column in roles.keys() & table.meanings.keys() - taken:
        if corrected := table.meanings[column].corrected:
            heading = table.heading_cell(column)
            report.insist(f"the heading {quoted(heading.text)} is read as {quoted(corrected)}", heading)
    report.note_rows(f"header; columns used: {used}", table.sheet.name, *table.header)
    if not table.sheet.name and table.headings:
        last = max(table.headings)
        longer = [row for row in table.body if max(table.sheet.rows[row], default=0) > last]
        message = "more cells than headings: if a text holds the separator, put it in quotes"
        report.note_rows(message, table.sheet.name, *longer)
    if unused := sorted(filled - roles.keys()):
        listed = some_of(list(map(shown, unused)), 50)
        message = f"columns not used: {listed} (--column ROLE=LETTER takes one in)"
        report.note_rows(message, table.sheet.name, *table.header)
