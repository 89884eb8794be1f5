"""Which column of a planner's export holds what."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from riskmon.formats.work.dates import folded, unit_named
from riskmon.formats.workbooks.sheet import Cell

_HEADINGS = {
    "id": "job id, id, job, job no, job number, work order, work order id, work order no, work order number,"
    " wo, wo id, wo no, wo number, wonum, order, order no, order number, activity id, task id, task code,"
    " permit, permit no, auftrag, auftragsnummer, ordre, ordre de travail, ot, orden, orden de trabajo",
    "operation": "operation, operation no, op, vorgang",
    "title": "title, description, job description, short text, operation short text, summary, task name,"
    " activity name, name, task, activity, kurztext, beschreibung, libelle, designation, descripcion",
    "modes": "modes, mode, modes out, modes taken out, takes out, taken out, out of service,"
    " modes out of service,"
    " failure modes, failure mode, equipment out, equipment out of service, outage, outages, isolates,"
    " bypasses, barriers, barrier, equipment, tags, tag, assets, asset, assetnum, components, component,"
    " functional location, equipement, equipo, technischer platz",
    "start": "start, starts, start date, start date time, start datetime, scheduled start,"
    " scheduled start date,"
    " sched start, schedstart, planned start, planned start date, basic start date, bas start date,"
    " target start, targstartdate, begin, from, beginn, startdatum, eckstarttermin, debut,"
    " date de debut, inicio, fecha de inicio",
    "day": "date, datum, fecha",
    "start_time": "start time, basic start time, time, startzeit, heure de debut, hora de inicio",
    "duration": "duration, planned duration, original duration, estimated duration, est duration, estdur,"
    " normal duration, outage duration, downtime, length, dauer, duree, duracion, hours, minutes, days",
    "unit": "duration unit, normal duration unit, unit of duration",
    "end": "end, ends, finish, end date, finish date, end date time, scheduled finish, scheduled finish date,"
    " scheduled end, sched finish, schedfinish, planned finish, planned finish date, planned end,"
    " planned end date, basic finish date, basic fin date, target finish, targcompdate, until, to, ende,"
    " enddatum, eckendtermin, fin, date de fin, fecha de fin",
    "end_time": "end time, finish time, basic finish time, endzeit, heure de fin, hora de fin",
    "actual_start": "actual start, actual start date, actstart",
    "actual_end": "actual finish, actual finish date, actual end, actual end date, actfinish",
    "window": "window, time window, fenster, fenetre, ventana",
    "earliest": "earliest start, earliest, earliest start date, window start, window from, window opens,"
    " not before, start no earlier than, sneconstraint, early start, fruhester start, fruhester beginn,"
    " debut au plus tot, au plus tot",
    "latest_end": "latest finish, latest end, latest, latest finish date, latest end date, window end,"
    " window to, window until, window closes, not after, finish no later than, fnlconstraint, late finish,"
    " finish by, deadline, spatestes ende, fin au plus tard, au plus tard",
    "latest_start": "latest start, latest start date, start no later than, late start, start by,"
    " spatester start, spatester beginn, debut au plus tard",
    "status": "status, state, job status, activity status, wo status, statut, etat, estado",
}
"""For each role, the headings that name it. Where a file has several, the one listed first is used."""
ROLES = tuple(_HEADINGS)
_TRAILER = re.compile(r"(.*?) ?[(\[](?:in )?([^()\[\]]*)[)\]][ *:]*|(.*?)(?: in|,)?[ _/](\w+)")


def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


_KNOWN = {
    _key(heading): (role, rank)
    for role, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(","))
}


class Column(NamedTuple):
    """A heading that was recognised."""

    role: str
    rank: int
    remark: str = ""
    """What the heading adds to its name, such as a unit, a time zone or "dd/mm/yyyy"."""


def column_named(heading: str, chosen: Mapping[str, str]) -> Column | None:
    """`chosen` gives, for some roles, the heading that the user has named."""
    heading = " ".join(unicodedata.normalize("NFKC", heading[:200]).split())
    name, remark = heading, heading if unit_named(heading) else ""
    if _key(heading) not in _KNOWN and (parts := _TRAILER.fullmatch(heading)):
        if parts[1] is not None:
            name, remark = parts[1], parts[2]
        elif unit_named(parts[4]) or parts[4].lower() == "utc":
            name, remark = parts[3], parts[4]
    for role, wanted in chosen.items():
        if _key(wanted) == _key(heading):
            return Column(role, -1, remark)
    known = _KNOWN.get(_key(name))
    return None if known is None or known[0] in chosen else Column(*known, remark)


def columns_of(row: Mapping[int, Cell], chosen: Mapping[str, str]) -> dict[str, list[tuple[Cell, Column]]]:
    """For each role, the cells of a row that name it, the best first."""
    found: dict[str, list[tuple[Cell, Column]]] = {}
    for cell in row.values():
        if column := column_named(cell.text, chosen):
            found.setdefault(column.role, []).append((cell, column))
    if "start" not in found and "day" in found:
        found["start"] = found.pop("day")
    for role in ("start", "end"):  # With no column of dates beside it, "Start time" holds the date too.
        if role not in found and f"{role}_time" in found:
            found[role] = found.pop(f"{role}_time")
    return {role: sorted(cells, key=lambda each: each[1].rank) for role, cells in found.items()}
