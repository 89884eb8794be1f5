"""The roles that a heading cannot settle alone, since they depend on the other columns or on the cells."""

import re
from collections.abc import Callable

from riskmon.formats.fmea.credit import is_total, is_wanted
from riskmon.formats.fmea.frequencies import is_figure, is_frequency, names_period
from riskmon.formats.fmea.headings import EFFECTS, LAYERS, MODE_KINDS, OTHER, role_of
from riskmon.formats.fmea.lists import names_nothing
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.scales import is_rating
from riskmon.formats.fmea.spelling import is_wordy, key, words
from riskmon.formats.fmea.study_headings import spaced
from riskmon.formats.fmea.tables import Table
from riskmon.formats.fmea.vocabulary import FMEA, STUDY, USER

Roles = dict[int, tuple[str, int] | None]
"""By column, its role and how well the heading names it."""

_SCOPES = ("system", "component", "function")
_LANGUAGE_MARKS = frozenset(
    """en de fr es pt it nl pl zh cn ja jp ko ru sv tr eng ger deu english german deutsch french francais
    spanish espanol portuguese italian dutch polish chinese japanese translated translation
    中文 英文""".split()  # noqa: SIM905
)


def settle_roles(table: Table, columns: list[int], report: Report) -> Roles:
    """For the columns that the user gave no role. Sets `table.kind`, and whether the table is classic."""
    roles: Roles = dict.fromkeys(columns)
    for column in roles.keys() & table.meanings.keys():
        roles[column] = table.meanings[column].role, table.meanings[column].rank
    _drop_translations(table, roles, report)
    _settle_modes(table, roles)
    _settle_frequencies(table, roles)
    _settle_layers(table, roles)
    _settle_scopes(table, roles)
    return roles


def _having(roles: Roles, *wanted: str) -> list[int]:
    return [column for column, found in roles.items() if found and found[0] in wanted]


def _has(table: Table, roles: Roles, *wanted: str) -> bool:
    return bool(_having(roles, *wanted)) or any(table.columns.get(role) for role in wanted)


def _texts(table: Table, column: int) -> list[str]:
    return [text for text in {cell.text for cell in table.cells(column)} if not names_nothing(text)]


def _mostly(table: Table, column: int, test: Callable[[str], object]) -> bool:
    texts = _texts(table, column)[:200]
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _drop_translations(table: Table, roles: Roles, report: Report) -> None:
    """Of "effect" and "effect_de", or "Effect" and "Auswirkung", keeps the one in the modes' language."""

    def language(column: int) -> tuple[str, str]:
        source = table.meanings[column].source
        marks = " ".join(word for word in words(table.headings[column]) if word in _LANGUAGE_MARKS)
        return "" if source in (FMEA, STUDY, USER) else source, marks

    def stem(column: int) -> list[str]:
        return [word for word in words(table.headings[column]) if word not in _LANGUAGE_MARKS]

    modes = sorted(_having(roles, *MODE_KINDS), key=lambda c: table.classic and language(c) != ("", ""))
    main = language(modes[0]) if modes else ("", "")
    for role in (*MODE_KINDS, "cause", "effect", *EFFECTS, "safeguard"):
        filled = [column for column in _having(roles, role) if role not in MODE_KINDS or table.cells(column)]
        first, *others = sorted(filled, key=lambda column: language(column) != main) or [0]
        for column in others:
            (source, marks), (first_source, first_marks) = language(column), language(first)
            other_words = source != first_source and role != "safeguard"
            if other_words or (marks != first_marks and stem(column) in map(stem, set(filled) - {column})):
                roles[column] = OTHER, 1
                report.note("left out, as the translation of another column", table.heading_cell(column))


def _settle_modes(table: Table, roles: Roles) -> None:
    """One kind of column holds the modes. The other kinds only tell modes apart."""
    for column in _having(roles, "scenario", "hazard"):
        if _mostly(table, column, lambda text: not is_wordy(re.sub(r"(?i)scenario|lopa|haz\b", "", text))):
            roles[column] = OTHER, 1  # it numbers the rows
    if _has(table, roles, "guide_word") and not _has(table, roles, "parameter") and not table.classic:
        for column in roles:
            if key(table.headings[column]) in ("element", "characteristic", "property", "attribute"):
                roles[column] = "parameter", 1
                break
    chosen = [kind for kind in MODE_KINDS if table.columns.get(kind)]
    table.classic = chosen == ["mode"] if chosen else table.classic
    guided = _has(table, roles, "parameter") or not _has(table, roles, "scenario", "hazard")
    order = ("mode", "deviation", "top_event", *["guide_word"] * guided, "scenario", "hazard")
    if not table.classic:
        for column in _having(roles, "mode"):
            if table.meanings[column].source == FMEA and _has(table, roles, *order[1:4]):
                roles[column] = OTHER, 1
    kind = next(iter(chosen or [role for role in order if _has(table, roles, role)]), "")
    table.kind = "deviation" if kind == "guide_word" else kind
    for column in _having(roles, *MODE_KINDS, "guide_word", "parameter"):
        role, rank = roles[column] or ("", 0)
        if role == kind and role != "guide_word":
            roles[column] = (
                "mode",
                rank + (role != "mode" and "description" in spaced(table.headings[column])),
            )
        elif role == "hazard" and table.is_study:
            roles[column] = "component", 0
        elif role in MODE_KINDS or table.kind != "deviation":
            roles[column] = "group", 1


def _settle_frequencies(table: Table, roles: Roles) -> None:
    """A "Likelihood" is a rank or a frequency, as its unit or its cells show."""
    has_pfds = any(_mostly(table, column, is_figure) for column in _having(roles, "pfd"))
    for column in _having(roles, "frequency"):
        heading = table.headings[column]
        in_words = not _mostly(table, column, is_frequency) and bool(_texts(table, column))
        is_rank = all(map(str.isdigit, _texts(table, column))) and not (has_pfds or names_period(heading))
        if (
            in_words
            or (is_rank and "frequen" not in spaced(heading))
            or (is_rank and not _is_lopa(table, roles))
        ):
            roles[column] = "occurrence", 1
    if not _has(table, roles, "frequency") and (table.is_study or has_pfds):
        for column in _having(roles, "occurrence"):
            heading, texts = table.headings[column], _texts(table, column)
            is_timed = names_period(heading) or any(map(names_period, texts))
            is_implied = has_pfds and "prob" not in spaced(heading) and not all(map(str.isdigit, texts))
            if texts and all(map(is_frequency, texts)) and (is_timed or is_implied):
                roles[column] = "frequency", 1
                break
    if not _has(table, roles, "frequency"):
        for column in _having(roles, "result", "tolerable"):
            if not (names_period(table.headings[column]) or _mostly(table, column, names_period)):
                roles[column] = OTHER, 1
    for column in _having(roles, "result", "tolerable"):
        if not _mostly(table, column, is_frequency):
            roles[column] = OTHER, 1


def _is_lopa(table: Table, roles: Roles) -> bool:
    return _has(table, roles, "pfd", "result", "tolerable")


def _settle_layers(table: Table, roles: Roles) -> None:
    quantified = _has(table, roles, "frequency")
    for column, found in roles.items():
        heading = spaced(table.headings[column])
        role, rank = found or ("", 0)
        beside = (roles.get(column - 1) or ("",))[0]
        is_own_word = column in table.meanings and table.meanings[column].source == USER
        is_to_come = is_wanted(f"{table.groups.get(column, '')} {heading}") and not is_own_word
        if role in ("safeguard", "pfd") and is_to_come and (quantified or not table.classic):
            roles[column] = (
                "guidance" if role == "safeguard" and _mostly(table, column, is_wordy) else OTHER,
                1,
            )
        elif role in ("safeguard", "modifier") and not quantified:
            if role == "modifier" and table.is_study and rank:
                continue
            if role == "modifier" or not rank or _mostly(table, column, is_rating):
                roles[column] = role_of(table.headings[column]) or (
                    found if table.is_study and not rank else None
                )
        elif role == "conditions" and table.is_study and "enabling" in heading:
            roles[column] = "modifier", 1
        elif role == "pfd" and not (quantified or _has(table, roles, "safeguard")):
            roles[column] = role_of(table.headings[column])
        elif (
            role == "pfd"
            and heading.startswith("pfd")
            and not quantified
            and _mostly(table, column, is_wordy)
        ):
            roles[column] = None  # a process flow diagram
        elif heading in ("tag", "tag no", "tag number") and "safeguard" in (
            beside,
            *(roles.get(column + 1) or ()),
        ):
            roles[column] = found if table.classic and not quantified else ("safeguard_tag", 1)
        elif quantified and beside in LAYERS and re.fullmatch(r"(p|prob\w*|value|factor)( \d)?", heading):
            roles[column] = ("pfd", 1) if _mostly(table, column, is_figure) else found
    _drop_totals(table, roles, "pfd", "safeguard")
    _drop_totals(table, roles, "modifier")


def _drop_totals(table: Table, roles: Roles, *kinds: str) -> None:
    """A total counts only where it is the one figure of its kind."""
    figures = [column for column in _having(roles, *kinds) if _mostly(table, column, is_figure)]
    totals = [
        column
        for column in dict.fromkeys([*_having(roles, *{"pfd"}.intersection(kinds)), *figures])
        if roles[column] == ("pfd", 0) or is_total(table.headings[column])
    ]
    for column in totals if set(figures) - set(totals) else totals[1:]:
        roles[column] = OTHER, 1


def _settle_scopes(table: Table, roles: Roles) -> None:
    modes = [
        *_having(roles, "mode", "guide_word"),
        *(c for k in MODE_KINDS for c in table.columns.get(k, ())),
    ]
    for column in _having(roles, *_SCOPES, "group", "cause", "effect", *EFFECTS, "severity"):
        role, rank = roles[column] or ("", 0)
        meaning = table.meanings.get(column)
        is_new = meaning is not None and (meaning.source not in (FMEA, USER) or bool(meaning.corrected))
        if table.classic and is_new and role in _SCOPES:
            # Journals hold a classic table's ids, so only columns that the FMEA rules know may add to them.
            known = role_of(table.headings[column])
            roles[column] = known if known and known[0] in _SCOPES else ("group", 1)
            continue
        is_late_group = (
            meaning is not None and meaning.role == "group" and column > min(modes, default=column)
        )
        is_false_rating = role == "severity" and not rank and not _mostly(table, column, is_rating)
        is_rival = (
            table.classic and meaning is not None and meaning.source == STUDY and _has_fmea(table, role)
        )
        if is_late_group or is_false_rating or is_rival:
            roles[column] = None


def _has_fmea(table: Table, role: str) -> bool:
    """Whether the FMEA rules have already found a column for a role."""
    alike = ("effect", *EFFECTS) if role == "effect" else (role,)
    return any(found.source == FMEA and found.role in alike for found in table.meanings.values())
