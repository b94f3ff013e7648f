"""Makes the aged databases, keeps them for later runs, and serves a copy of one."""

import os
import pickle
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bench import data, rows
from bench.data import HOUR
from bench.expected import ExpectedList
from bench.irdb import Irdb, web_server
from bench.load import Reply, fetch
from bench.population import WALKER_AGE, Population
from bench.scoring import AGREEING_POLICY, AGREEING_RULES, CURVES, MAIN_POLICY, SUBNET_POLICY, SUBNET_RULES, THRESHOLDS
from bench.session import HOME, Session, expect, say, time_limit
from harness import Api

DATED_REPORT = '{"ip":"%s","category":"%s","observed_at":"%s"}'
# A kept database goes on losing entries, a few in a hundred by this time, and is then made again.
KEPT_FOR = 12 * HOUR
MIGRATIONS = "SELECT version, checksum FROM refinery_schema_history ORDER BY version"
# Never reached, but each report is counted against it.
HOURLY_LIMIT = 1_000_000_000
# A few seconds after its start, the server begins to store the old scores that it had to move forward.
STORING_BEGINS = 6


@dataclass(frozen=True)
class Recipe:
    name: str
    # How many the main policy lists.
    addresses: int
    policies: int = len(THRESHOLDS)
    # Seconds, for making it.
    limit: int = 900

    def file(self, session: Session) -> Path:
        return HOME / f"databases/{self.name}-{session.scaled(self.addresses)}.sqlite"

    def description(self, session: Session) -> Path:
        """Written last, so a database that has one is whole."""
        return self.file(session).with_suffix(".pickle")


AGED = Recipe("aged", 1_000_000)
MANY_POLICIES = Recipe("many-policies", 250_000, policies=300)
TEN_MILLION = Recipe("tenfold", 10_000_000, limit=5400)

_begun: set[Recipe] = set()


class Filled(Irdb):
    """An IRDB on a copy of a prepared database."""

    def __init__(self, session: Session, recipe: Recipe) -> None:
        super().__init__(session, recipe.name)
        self.recipe = recipe

    def start(self) -> None:
        self.population: Population = pickle.loads(self.recipe.description(self.session).read_bytes())
        # Page for page, where a backup might pack the file and make it faster than a grown one.
        shutil.copyfile(self.recipe.file(self.session), self.database)
        self.expected = self.population.expected(MAIN_POLICY)
        # Or writing the copy out would slow the measurement.
        os.sync()
        super().start()

    def expect_list(self, policy: str, pulled: Reply, expected: ExpectedList | None = None) -> None:
        expected = expected or (self.expected if policy == MAIN_POLICY else self.population.expected(policy))
        expected.check(f"the {policy} list", self.entries(pulled), pulled.asked, pulled.answered)


def prepare(session: Session, recipe: Recipe) -> None:
    if not _is_usable(session, recipe):
        expect(recipe not in _begun, f"the {recipe.name} database could not be made")
        _begun.add(recipe)
        say(f"Making the {recipe.name} database")
        with time_limit(recipe.limit):
            _make(session, recipe)
        say(f"Made it, with {recipe.file(session).stat().st_size / 1e6:,.0f} MB")


def _is_usable(session: Session, recipe: Recipe) -> bool:
    description, database = recipe.description(session), recipe.file(session)
    if not (description.exists() and database.exists()) or time.time() - description.stat().st_mtime > KEPT_FOR:
        return False
    with closing(sqlite3.connect(database)) as kept:
        return kept.execute(MIGRATIONS).fetchall() == Api(session.folder / "schema").migrate().sql(MIGRATIONS)


def _make(session: Session, recipe: Recipe) -> None:
    description = recipe.description(session)
    description.parent.mkdir(exist_ok=True)
    description.unlink(missing_ok=True)
    population = Population.aged(session.scaled(recipe.addresses))
    with Irdb(session, "making") as irdb:
        fetch(irdb.edit_of("/policies", AGREEING_POLICY, **AGREEING_RULES))
        fetch(irdb.edit_of("/reporters", data.REPORTER, hourly_limit=HOURLY_LIMIT))
        thresholds = dict.fromkeys(CURVES, THRESHOLDS[MAIN_POLICY])
        fetch(irdb.creation("/policies", name=SUBNET_POLICY, thresholds=thresholds, **SUBNET_RULES))
        _add_policies(irdb, session.scaled(recipe.policies) - len(THRESHOLDS) - 1)
        _add_sources(irdb, population)
        _report_walkers(irdb, population)
        irdb.api.stop()
        rows.write(irdb.database, population)
        # Builds the lists and stores the scores once, so that each copy starts as a server that has been running does.
        pulled = irdb.serve()
        population.expected(MAIN_POLICY).check("the first list", irdb.entries(pulled), pulled.asked, pulled.answered)
        time.sleep(max(pulled.answered + STORING_BEGINS - time.time(), 0))
        irdb.settle(recipe.limit / 3)
        irdb.api.stop()
        irdb.api.sql("PRAGMA wal_checkpoint(TRUNCATE)")
        shutil.move(irdb.database, recipe.file(session))
    unfinished = description.with_suffix(".part")
    unfinished.write_bytes(pickle.dumps(population))
    unfinished.replace(description)


def _add_policies(irdb: Irdb, count: int) -> None:
    """No two are alike: their thresholds are spread between the defaults, and each has an exception."""
    lowest, highest = min(THRESHOLDS.values()), max(THRESHOLDS.values())
    for number in range(count):
        threshold = round(lowest + (highest - lowest) * (number + 1) / (count + 1), 3)
        policy = fetch(irdb.creation("/policies", name=f"bench-{number}", thresholds=dict.fromkeys(CURVES, threshold)))
        exception = {"cidr": f"45.{number // 256}.{number % 256}.0/24", "policy_ids": [policy.json()["id"]]}
        fetch(irdb.creation("/allowlist", reason="bench", **exception))


def _add_sources(irdb: Irdb, population: Population) -> None:
    allowlist, entries = population.allowlist(), population.feed()
    added = fetch(irdb.admin("/allowlist/import?reason=bench", data.lines(allowlist))).json()["added"]
    expect(added == len(allowlist), f"an import of {len(allowlist)} added {added}")
    with web_server(data.lines(entries)) as url:
        feed = fetch(irdb.creation("/feeds", name="standing", url=url, kind="block")).json()["id"]
        for policy in THRESHOLDS:
            fetch(irdb.edit_of("/policies", policy, feed_ids=[feed]))
        record = fetch(irdb.admin(f"/feeds/{feed}/refresh", b"")).json()
    expect(record["entry_count"] == len(entries), f"a feed of {len(entries)} lines gave {record}")


def _report_walkers(irdb: Irdb, population: Population) -> None:
    """No address has both reporters, so they agree only on the /64."""
    observed, walkers = data.timestamp(population.made_at - WALKER_AGE), population.walkers().values()
    for host, addresses in enumerate(zip(*walkers, strict=True)):
        reports = [DATED_REPORT % (address, data.EXPONENTIAL, observed) for address in addresses]
        irdb.send_reports(reports, "reporter" if host else "witness")
