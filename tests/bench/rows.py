"""Writes a population into a stopped server's SQLite file, as the server would have written it over the months.

The API cannot do this: it takes a report's `observed_at`, but stores the score as of today, and it is the scores stored
long ago that make an old database slow. Rows go in by the time of their arrival and with every index in place, so that
the file is laid out like one that has grown.
"""

import sqlite3
import struct
from array import array
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from bench import data
from bench.data import DAY
from bench.population import HISTORIES, History, Population
from bench.scoring import CURVES

# `Score::pack`: is exponential, span, window, as of, value, live weight, oldest, newest, reports.
PACKED_SCORE = struct.Struct("<?dIIddIII")
# A pair is an address in one category. Its slot is twice the address's index, plus one for a second category.
SLOT_BITS = 32
CACHE_KIB = 2_000_000


@contextmanager
def without_journal(file: Path) -> Iterator[sqlite3.Connection]:
    """Opens the file for writing many rows. At its next start, the server builds its lists anew from the scores."""
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -{CACHE_KIB}")
        database.execute("BEGIN")
        for table in ("list_heads", "list_pieces", "list_steps"):
            database.execute(f"DELETE FROM {table}")
        yield database
        database.execute("COMMIT")
        database.execute("PRAGMA journal_mode = WAL")


def write(file: Path, population: Population) -> None:
    with without_journal(file) as database:
        _Writer(database, population).write()


@cache
def _tracked(history: History, category: str) -> list[int]:
    """The ages of the reports that were in the pair's window at its last report."""
    ages = history.ages[category]
    return [age for age in ages if age - ages[-1] <= CURVES[category].window]


@cache
def _score(history: History, category: str) -> float:
    """The pair's score at its last report."""
    ages = history.ages[category]
    return CURVES[category].score(age - ages[-1] for age in ages)


@cache
def _date(day: int) -> str:
    return data.timestamp(day * DAY)[:10]


@cache
def _time_of_day(second: int) -> str:
    return data.timestamp(second)[10:]


def fast_timestamp(unix: int) -> str:
    """Several times as fast as `data.timestamp`."""
    return _date(unix // DAY) + _time_of_day(unix % DAY)


class _Writer:
    def __init__(self, database: sqlite3.Connection, population: Population) -> None:
        self.database = database
        self.population = population
        self.category_ids = dict(database.execute("SELECT slug, id FROM categories"))
        self.reporter_ids = dict(database.execute("SELECT name, id FROM reporters"))
        self.first_id = database.execute("SELECT COALESCE(MAX(id), 0) + 1 FROM reports").fetchone()[0]
        # By slot, the id of the pair's first report; and the slots in the order of those ids.
        self.pair_ids = array("q", [0]) * (2 * len(population.addresses))
        self.slots = array("q")

    def write(self) -> None:
        self.database.executemany(
            """INSERT INTO reports
                (id, pair_id, ip_bin, ip_text, category_id, received_at, observed_at, weight_at_report, reporter_id)
            VALUES (?, ?, ?, ?, ?, ?, ?, 1.0, ?)""",
            self._reports(),
        )
        self.database.executemany(
            """INSERT INTO ip_scores (id, ip_bin, ip_text, category_id, score, state,
                last_report_at, report_count_30d, recomputed_at, is_dirty)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 1)""",
            self._scores(),
        )
        self.database.execute(
            "INSERT INTO pairs (ip_bin, category_id, id) SELECT ip_bin, category_id, id FROM ip_scores WHERE id >= ?",
            [self.first_id],
        )
        self.database.execute(
            """INSERT INTO report_hours (hour, category_id, reporter_id, reports)
            SELECT substr(received_at, 1, 14) || '00:00Z', category_id, reporter_id, COUNT(*) FROM reports
            WHERE id >= ? GROUP BY 1, 2, 3
            ON CONFLICT DO UPDATE SET reports = reports + excluded.reports""",
            [self.first_id],
        )
        self._write_places()
        # The reports that went through the API were received last, and the server relies on ids rising with that time.
        (last_id,) = self.database.execute("SELECT MAX(id) FROM reports").fetchone()
        self.database.execute("UPDATE reports SET id = id + ? WHERE id < ?", [last_id, self.first_id])

    def _pair(self, slot: int) -> tuple[str, History, str]:
        history = HISTORIES[self.population.histories[slot // 2]]
        return self.population.addresses[slot // 2], history, history.categories[slot % 2]

    def _reports(self) -> Iterator[tuple[object, ...]]:
        # One number for each report, its time and then its slot, because tens of millions of tuples would not fit.
        arrivals = sorted(
            (last_report - age) << SLOT_BITS | slot
            for index, (_, history, last_report) in enumerate(self.population)
            for slot, ages in enumerate(history.ages.values(), 2 * index)
            for age in ages
        )
        for report_id, arrival in enumerate(arrivals, self.first_id):
            unix, slot = divmod(arrival, 1 << SLOT_BITS)
            address, history, category = self._pair(slot)
            is_witnessed = history.length and not self.pair_ids[slot] and slot % 2 == 0
            if not self.pair_ids[slot]:
                self.pair_ids[slot] = report_id
                self.slots.append(slot)
            pair = self.pair_ids[slot], data.key(address), address, self.category_ids[category]
            at = fast_timestamp(unix)
            yield report_id, *pair, at, at, self.reporter_ids[data.WITNESS if is_witnessed else data.REPORTER]

    def _scores(self) -> Iterator[tuple[object, ...]]:
        """Each as its last report left it."""
        for slot in self.slots:
            address, history, category = self._pair(slot)
            curve, ages, tracked = CURVES[category], history.ages[category], _tracked(history, category)
            last_report, score = self.population.last_reports[slot // 2], _score(history, category)
            first, oldest, newest = last_report - ages[0], last_report - tracked[0], last_report - ages[-1]
            state = PACKED_SCORE.pack(
                curve.is_exponential, curve.span, curve.window, newest, score, len(tracked), oldest, newest, len(ages)
            )
            pair = self.pair_ids[slot], data.key(address), address, self.category_ids[category]
            yield *pair, score, state, fast_timestamp(newest), len(ages), fast_timestamp(first)

    def _write_places(self) -> None:
        now = data.timestamp(self.population.made_at)
        for octet in data.OCTETS:
            country, asn = data.COUNTRIES[octet % len(data.COUNTRIES)], 64_512 + octet
            self.database.execute(
                """INSERT OR IGNORE INTO ip_enrichment (ip_bin, country_code, asn, as_org, enriched_at)
                SELECT ip_bin, ?, ?, ?, ? FROM pairs WHERE ip_bin BETWEEN ? AND ?""",
                [country, asn, f"Example Net {asn}", now, data.key(f"{octet}.0.0.0"), data.key(f"{octet}.255.255.255")],
            )
