"""The store's home for the records of a plant's archive. They are only a shortcut: the journal can make them
all again, as it does for each new *edition* of the plant (its model and its own figures)."""

from itertools import islice

from riskmon.monitor.state import PlantState
from riskmon.service.store.database import upsert
from riskmon.service.store.writer import Writer

AT_ONCE = 500
"""The most records in one commit."""

_PUT = upsert("checkpoints", "plant, edition, key", "record")
_OTHERS = "FROM checkpoints WHERE plant = ? AND (edition < ? OR edition > ?)"


def save_records(writer: Writer, plant: str, state: PlantState) -> bool:
    """True if all are saved now. Only then may a snapshot that names them be. Raises StoreUnavailable."""
    archive = state.forecast.evidence.archive
    unsaved = archive.unsaved.copy()  # forks add to it on other threads
    records = dict(islice(unsaved.items(), AT_ONCE))
    if records:
        writer.commit([(_PUT, [(plant, state.edition, *record) for record in records.items()])])
        archive.saved(records)
    return len(records) == len(unsaved)


def prune_editions(writer: Writer, plant: str, edition: str) -> bool:
    """Delete some records of other editions. True if there may be more."""
    rows = writer.database.read(
        f"SELECT plant, edition, key {_OTHERS} LIMIT {AT_ONCE}", plant, edition, edition
    )
    if rows:
        writer.commit([("DELETE FROM checkpoints WHERE plant = ? AND edition = ? AND key = ?", rows)])
    return len(rows) == AT_ONCE
