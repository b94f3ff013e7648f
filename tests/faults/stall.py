"""Holds a write or a read still, so that a fault hits the same spot on a fast machine as on a slow one."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from harness import Api, MariaDb, wait_until
from harness.memory import MIB

Reached = Callable[[], object]

ENDLESS = "(WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n FROM endless) SELECT SUM(n) FROM endless)"


def stall(api: Api, event: str, condition: str) -> AbstractContextManager[Reached]:
    """Stalls after an `event` such as `INSERT ON reports` whose row meets `condition`. Yields a wait for that.

    On MySQL the transaction goes on when the `with` ends. On SQLite it never does: kill the API before then.
    MySQL keeps the trigger, with nothing left to wait for, because dropping it can deadlock with the API's next write.
    """
    return _on_mysql(api, api.mariadb, event, condition) if api.mariadb else _on_sqlite(api, event, condition)


@contextmanager
def _on_mysql(api: Api, server: MariaDb, event: str, condition: str) -> Iterator[Reached]:
    name = api.env["DB_MYSQL_DATABASE"]
    waiting = "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND state = 'User lock'"
    with server.connect() as holder:
        holder.cursor().execute(f"DO GET_LOCK('{name}', 0)")
        wait = f"DO GET_LOCK('{name}', 600), RELEASE_LOCK('{name}')"
        api.sql(f"CREATE TRIGGER stall AFTER {event} FOR EACH ROW IF {condition} THEN {wait}; END IF")
        yield lambda: wait_until(lambda: api.sql(waiting), "the transaction to stall", 120)


@contextmanager
def _on_sqlite(api: Api, event: str, condition: str) -> Iterator[Reached]:
    # The ballast overflows the page cache. That spills the open transaction into the log, where it can be seen.
    api.sql("CREATE TABLE ballast (bytes BLOB)")
    api.sql(f"""
        CREATE TRIGGER stall AFTER {event} WHEN {condition} BEGIN
            INSERT INTO ballast VALUES (zeroblob({96 * MIB}));
            SELECT {ENDLESS};
        END""")
    log = Path(f"{api.sqlite_path}-wal")
    assert log.stat().st_size < 24 * MIB
    yield lambda: wait_until(lambda: log.stat().st_size > 32 * MIB, "the transaction to stall", 120)
    api.sql("DROP TRIGGER stall")
    api.sql("DROP TABLE ballast")


def stall_reads(api: Api, table: str) -> AbstractContextManager[Reached]:
    """Stalls every statement that reads `table`. Yields a wait for the first.

    On MySQL they go on when the `with` ends. On SQLite they never do, so the API is killed then.
    """
    return _reads_on_mysql(api, api.mariadb, table) if api.mariadb else _reads_on_sqlite(api, table)


@contextmanager
def _reads_on_mysql(api: Api, server: MariaDb, table: str) -> Iterator[Reached]:
    waiting = "SELECT id FROM information_schema.processlist WHERE db = DATABASE() AND state LIKE 'Waiting for table%'"
    with server.connect(api.env["DB_MYSQL_DATABASE"]) as holder:
        holder.cursor().execute(f"LOCK TABLES {table} WRITE")
        yield lambda: wait_until(lambda: api.sql(waiting), f"a read of {table} to stall")


@contextmanager
def _reads_on_sqlite(api: Api, table: str) -> Iterator[Reached]:
    api.sql(f"ALTER TABLE {table} RENAME TO stalled")
    # A limit is worked out before the first row. A condition would not be, in a table that has none.
    api.sql(f"CREATE VIEW {table} AS SELECT * FROM stalled LIMIT {ENDLESS}")
    # An endless read shows only in the processor time that it burns.
    before = _processor_seconds(api)
    try:
        yield lambda: wait_until(lambda: _processor_seconds(api) > before + 0.5, f"a read of {table} to stall")
    finally:
        api.kill()


def _processor_seconds(api: Api) -> float:
    assert api.process
    after_name = Path(f"/proc/{api.process.pid}/stat").read_text().rpartition(")")[2].split()
    user, system = after_name[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
