"""The store's tables, as the ordered steps that build them. A new store and an old one take the same steps.

Each step runs in one transaction, which also records it, so a kill leaves the store whole at some step.
Only a daemon that is about to become active migrates, and only while no other daemon is active.

To change the store, add a step at the end of `STEPS`. The first step after a release takes the next
format number. A released step never changes, and no step depends on the rest of riskmon.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from riskmon.model.errors import InputError
from riskmon.service.store.database import Row, Statement

Dialect = Literal["sqlite", "postgres"]
Query = Callable[[str], list[Row]]


@dataclass(frozen=True)
class Step:
    """One change of the store."""

    name: str
    """Recorded in the store."""
    format: int
    sql: tuple[str, ...]
    """Run on both databases. A table that ends in {keyed} is stored in the order of its key."""
    postgres: tuple[str, ...] = ()
    """Run after that, on PostgreSQL alone."""

    def statements(self, dialect: Dialect) -> list[Statement]:
        """All that the step's transaction holds."""
        if dialect == "sqlite":
            script = [sql.replace("{keyed}", "WITHOUT ROWID") for sql in self.sql]
            script.append(f"PRAGMA user_version = {self.format}")
        else:
            script = [sql.replace("{keyed}", "") for sql in (*self.sql, *self.postgres)]
            script.append(f"UPDATE format SET version = {self.format}")
        statements: list[Statement] = [(sql, [()]) for sql in script]
        if self.format > 1:
            statements.append(("INSERT INTO migrations (name) VALUES (?)", [(self.name,)]))
        return statements


STEPS = (
    Step(
        "the first tables",
        1,
        (
            """CREATE TABLE events (
                plant TEXT NOT NULL, seq BIGINT NOT NULL, kind TEXT NOT NULL, subject TEXT NOT NULL,
                at DOUBLE PRECISION NOT NULL, value DOUBLE PRECISION, id TEXT, source TEXT,
                arrival DOUBLE PRECISION NOT NULL, sender TEXT, PRIMARY KEY (plant, seq)) {keyed}""",
            "CREATE UNIQUE INDEX events_by_id ON events (plant, id) WHERE id IS NOT NULL",
            "CREATE INDEX events_by_subject ON events (plant, subject, at, seq)",
            """CREATE TABLE state (
                scope TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (scope, key))""",
            """CREATE TABLE history (
                plant TEXT NOT NULL, mode TEXT NOT NULL, age DOUBLE PRECISION NOT NULL,
                point TEXT NOT NULL, PRIMARY KEY (plant, mode, age)) {keyed}""",
            """CREATE TABLE alarm_log (
                plant TEXT NOT NULL, age DOUBLE PRECISION NOT NULL, alarm TEXT NOT NULL,
                sequence BIGINT NOT NULL, report TEXT NOT NULL, PRIMARY KEY (plant, age, alarm, sequence))""",
            """CREATE TABLE outbox (
                scope TEXT NOT NULL, number BIGINT NOT NULL, target TEXT NOT NULL, id TEXT NOT NULL,
                report TEXT NOT NULL, PRIMARY KEY (scope, number))""",
            """CREATE TABLE receipts (
                scope TEXT NOT NULL, number BIGINT NOT NULL, receipts TEXT NOT NULL,
                PRIMARY KEY (scope, number)) {keyed}""",
        ),
        postgres=(
            "CREATE TABLE terms (name TEXT PRIMARY KEY, term BIGINT NOT NULL)",
            "CREATE TABLE format AS SELECT 1 AS version",
        ),
    ),
    Step(
        "the record of migrations",
        2,
        ("CREATE TABLE migrations (name TEXT PRIMARY KEY)",),
        # A standby of format 1 reads the format only when it connects, and could later take over on that
        # connection. It then counts up the term without giving a format, which the trigger refuses with
        # the one kind of error that such a daemon reports in a plain sentence.
        postgres=(
            "ALTER TABLE terms ADD COLUMN format INTEGER",
            """CREATE FUNCTION refuse_format_1() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                RAISE 'a newer riskmon has migrated this store; upgrade this one'
                USING ERRCODE = 'insufficient_privilege'; END $$""",
            """CREATE TRIGGER refuse_format_1 BEFORE INSERT ON terms
                FOR EACH ROW WHEN (NEW.format IS NULL) EXECUTE FUNCTION refuse_format_1()""",
        ),
    ),
    Step("details of events", 2, ("ALTER TABLE events ADD COLUMN details TEXT",)),
    Step(
        "events that share an id",
        2,
        ("DROP INDEX events_by_id", "CREATE INDEX events_by_id ON events (plant, id) WHERE id IS NOT NULL"),
    ),
    Step(
        "checkpoints of long histories",
        2,
        (
            """CREATE TABLE checkpoints (
                plant TEXT NOT NULL, edition TEXT NOT NULL, key TEXT NOT NULL, record TEXT NOT NULL,
                PRIMARY KEY (plant, edition, key))""",
        ),
    ),
)

FORMAT = STEPS[-1].format


def _too_new(store: str, sign: str) -> InputError:
    return InputError(f"{store} {sign}. It was left untouched: upgrade riskmon, or restore a backup")


def refuse_newer(found: int, store: str) -> None:
    if found > FORMAT:
        raise _too_new(store, f"has format {found}, from a newer riskmon; this one reads format {FORMAT}")


def pending_steps(found: int, query: Query, store: str) -> list[Step]:
    """What a store of the format `found` still needs; 0 is an empty one. Raises InputError if it is newer."""
    refuse_newer(found, store)
    done = {STEPS[0].name} if found else set()
    if found > 1:
        done.update(name for (name,) in query("SELECT name FROM migrations"))
    if unknown := sorted(done - {step.name for step in STEPS}):
        raise _too_new(store, f'has been migrated by a newer riskmon, which added "{unknown[0]}"')
    return [step for step in STEPS if step.name not in done]
