"""What SQLite's write-ahead log holds does not stay there on a quiet service."""

import sqlite3
from contextlib import closing

from harness import wait_until
from harness.feeds import addresses

BATCH, BATCHES = 10_000, 3


def test_reports_reach_the_main_file_once_writes_pause(api):
    reports = [{"ip": ip, "category": "spam"} for ip in addresses(BATCH * BATCHES)]
    for start in range(0, len(reports), BATCH):
        api.reporter.call("POST", "/api/v1/report/batch", {"reports": reports[start : start + BATCH]})

    def has_them_all():
        # Opened like this, SQLite ignores the log, and may meet a file that is half copied.
        with closing(sqlite3.connect(f"file:{api.sqlite_path}?immutable=1", uri=True)) as main_file:
            try:
                return main_file.execute("SELECT COUNT(*) FROM reports").fetchone() == (len(reports),)
            except sqlite3.DatabaseError:
                return False

    wait_until(has_them_all, "the main file holds the reports")
