"""Migrating a PostgreSQL store, which daemons of older releases may be using.

A step's transaction holds the lock of every group that has ever been active, so it cannot run under an
active daemon, and none can become active until it ends.
"""

import hashlib

import structlog

from riskmon.service.store.migrations import Step, pending_steps
from riskmon.service.store.postgres_connection import Connection

LONGEST_STEP = 3600.0
"""Building an index on years of events takes far longer than a server may otherwise be silent."""

log = structlog.get_logger()


def lock_key(name: str) -> int:
    """The advisory lock of a group. Every release must give the same one."""
    return int.from_bytes(hashlib.sha256(f"riskmon/{name}".encode()).digest()[:8], signed=True)


def _has_table(connection: Connection, name: str) -> bool:
    # The catalogue is read by a query, since a lookup by name could miss what has just been committed.
    sql = "SELECT count(*) FROM pg_tables WHERE schemaname = 'riskmon' AND tablename = %s"
    return bool(connection.one(sql, name))


def pending_on(connection: Connection, store: str) -> list[Step]:
    """Raises InputError if the store is newer than this release."""
    found = connection.one("SELECT version FROM format") if _has_table(connection, "format") else 0
    return pending_steps(found, lambda sql: connection.execute(sql).fetchall(), store)


def _lock_groups(connection: Connection) -> list[str]:
    """Takes their locks until the transaction ends. Returns the groups whose lock a daemon holds."""
    if not _has_table(connection, "terms"):
        return []
    connection.execute("LOCK TABLE terms IN SHARE MODE")  # A new group cannot start meanwhile.
    groups = [name for (name,) in connection.execute("SELECT name FROM terms ORDER BY name").fetchall()]
    return [
        each for each in groups if not connection.one("SELECT pg_try_advisory_xact_lock(%s)", lock_key(each))
    ]


def _take_step(connection: Connection, step: Step) -> None:
    if not connection.one("SELECT count(*) FROM pg_namespace WHERE nspname = 'riskmon'"):
        connection.execute("CREATE SCHEMA riskmon")
    connection.execute("SET LOCAL statement_timeout = 0")
    with connection.waiting_up_to(LONGEST_STEP):
        for sql, [parameters] in step.statements("postgres"):
            connection.execute(sql.replace("?", "%s") if parameters else sql, parameters or None)


def migrate(connection: Connection, store: str) -> list[str]:
    """Takes the pending steps. Returns the active groups that stand in the way, if any do."""
    is_new = not _has_table(connection, "format")
    while pending_on(connection, store):
        with connection.transaction():
            connection.execute("SELECT pg_advisory_xact_lock(%s)", [lock_key("/tables")])
            # Another daemon may have migrated while this one waited for that lock.
            for step in pending_on(connection, store)[:1]:
                if active := _lock_groups(connection):
                    return active
                if not is_new:
                    log.info("migrating the store", store=store, step=step.name)
                _take_step(connection, step)
    return []
