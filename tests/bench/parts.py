"""The parts of a run, and the order in which they take their turns on each server."""

import os
from collections.abc import Callable
from functools import partial

from bench import (
    alongside,
    compared,
    data,
    databases,
    firewall,
    following,
    growth,
    protocol,
    queries,
    retraction,
    serving,
)
from bench.crowdsec import CrowdSec
from bench.filled import Filled
from bench.irdb import Irdb
from bench.load import fetch
from bench.product import Product
from bench.session import Session, say
from harness import MariaDb

# What a server does all day. Its peak of memory is recorded only by a run that has them all.
EVERYDAY = ("start", "checks", "pulls", "follow", "rates")
AT_TWO_SIZES = ("queries", "preview", "rates", "recompute", "import")
HEAVY = ("protocol", "followers", "journal", "nftables", "busiest", "feed", "alongside")
ON_AGED = (*EVERYDAY, "queries", "preview", *HEAVY)
PARTS = ("single", "batches", *ON_AGED, "recompute", "retraction", "import", "mariadb")
# These take minutes and say little about the lists, so a run has them only when asked.
OPTIONAL = ("preview", "recompute", "retraction", "import", "mariadb")
USUAL = tuple(part for part in PARTS if part not in OPTIONAL)
BESIDE_PEER = ("single", "batches", "checks", "pulls", "follow", "rates")
DATABASES = ("aged", "fresh", "small")
TENFOLD = "tenfold"
ROUNDS = 3
# For each second of --seconds, so that they take about as long as a load does.
BATCHES, PEER_BATCHES = 15, 4

Steps = list[tuple[str, Callable[[], object]]]


def beside_peer(part: str) -> str:
    return f"CrowdSec's {part}"


def _needed_databases(session: Session) -> list[str]:
    if session.wants(TENFOLD):
        return [TENFOLD]
    needed = {
        "aged": session.wants(*ON_AGED, *AT_TWO_SIZES, "retraction"),
        "fresh": session.wants(*EVERYDAY, "queries"),
        "small": session.wants(*AT_TWO_SIZES),
    }
    return [name for name in DATABASES if needed[name] and name in session.databases]


def prepare(session: Session) -> None:
    databases.prepare(session, _needed_databases(session))


def measure(session: Session) -> None:
    prepare(session)
    # Or writing them out would slow the first measurement.
    os.sync()
    if session.wants("single"):
        make = partial(Irdb, session, "empty")
        session.measure("single", lambda: compared.single_reports(session, make, compared.CONNECTION_COUNTS))
    if session.wants("batches"):
        session.measure("batches", lambda: _fill(session))
    for name in _needed_databases(session):
        try:
            with Filled(session, name) as irdb:
                _on_filled(irdb)
        except Exception as error:
            session.fail(f"the {name} database", error)
    if session.wants("mariadb"):
        session.measure("mariadb", lambda: _on_mariadb(session))
    if session.with_peer:
        _on_peer(session)


def _fill(session: Session) -> None:
    with Irdb(session, "empty") as irdb:
        compared.fill(irdb, session.large)
        compared.expect_whole(irdb, fetch(irdb.pull()))
        irdb.record("fill.memory", irdb.peak_memory())


def _record_peak(product: Product) -> None:
    product.record("memory", product.peak_memory())


def _everyday(irdb: Filled, rounds: int) -> Steps:
    return [
        ("start", lambda: serving.restarts(irdb, rounds)),
        ("checks", lambda: serving.checks(irdb)),
        ("pulls", lambda: serving.pulls(irdb, rounds)),
        ("follow", lambda: following.report_to_follower(irdb)),
        ("rates", lambda: compared.rates(irdb, BATCHES * irdb.session.seconds)),
    ]


def _on_filled(irdb: Filled) -> None:
    """Searches and the preview come before anything is added, and the recompute after all that needs old scores."""
    session = irdb.session

    def take(steps: Steps, among: tuple[str, ...] = PARTS) -> None:
        for part, work in steps:
            if part in among and session.wants(part):
                session.measure(part, work)

    if irdb.name == TENFOLD:
        session.measure(TENFOLD, lambda: serving.first_start(irdb))
        for _, work in _everyday(irdb, rounds=1):
            session.measure(TENFOLD, work)
        session.measure(TENFOLD, lambda: _record_peak(irdb))
        return

    parts = {"aged": PARTS, "fresh": (*EVERYDAY, "queries"), "small": AT_TWO_SIZES}[irdb.name]
    search = partial(queries.search, only=queries.WIDE_SEARCH) if irdb.name == "fresh" else queries.queries
    untouched: Steps = [
        ("start", lambda: serving.first_start(irdb)),
        ("queries", lambda: search(irdb)),
        ("preview", lambda: growth.preview(irdb)),
    ]
    take([*untouched, *_everyday(irdb, ROUNDS)], parts)
    if all(session.wants(part) and part in parts for part in EVERYDAY):
        session.measure("memory", lambda: _record_peak(irdb))
    heavy: Steps = [
        # First, since the others add as many addresses as the server has time to take, and each takes memory.
        ("feed", lambda: alongside.feed_refresh(irdb)),
        ("protocol", lambda: protocol.measure(irdb, PEER_BATCHES * session.seconds)),
        ("followers", lambda: following.crowd(irdb)),
        ("journal", lambda: following.journal(irdb)),
        ("nftables", lambda: firewall.report_to_nftables(irdb)),
        ("busiest", lambda: growth.busiest_rates(irdb)),
        ("alongside", lambda: alongside.policy_edits(irdb)),
        ("alongside", lambda: alongside.backup(irdb)),
        ("recompute", lambda: growth.recompute(irdb)),
        ("retraction", lambda: retraction.retract_a_flood(irdb)),
        ("import", lambda: growth.import_lines(irdb)),
    ]
    take(heavy, parts)


def _on_mariadb(session: Session) -> None:
    server = MariaDb(session.folder / "mariadb-server")
    try:
        server.start()
        with server.connect() as connection, connection.cursor() as cursor:
            # The harness trades these for speed.
            cursor.execute("SET GLOBAL innodb_flush_log_at_trx_commit = DEFAULT, GLOBAL innodb_log_file_size = DEFAULT")
            cursor.execute("SELECT VERSION()")
            session.run.software.append(f"MariaDB {cursor.fetchall()[0][0].partition('-')[0]}")
        compared.single_reports(session, lambda: Irdb(session, "mariadb", server), (64, 256))
        for name, engine in (("mariadb", server), ("empty", None)):
            with Irdb(session, name, engine) as irdb:
                compared.fill(irdb, session.small, "small_fill")
    finally:
        server.kill()


def _on_peer(session: Session) -> None:
    if session.wants("single"):
        make = partial(CrowdSec, session)
        session.measure(
            beside_peer("single"), lambda: compared.single_reports(session, make, compared.CONNECTION_COUNTS)
        )
    if not session.wants(*BESIDE_PEER[1:], "protocol"):
        return
    say(f"CrowdSec with {session.large:,} addresses")
    addresses = data.addresses(session.large)
    with CrowdSec(session) as peer:
        if session.wants("batches"):
            session.measure(beside_peer("batches"), lambda: compared.sampled_fill(peer, session.large))
        else:
            peer.insert(addresses)
        steps: Steps = [
            ("checks", lambda: compared.checks(peer, "check", peer.check(), addresses)),
            ("checks", lambda: compared.checks(peer, "lookup", peer.exact_lookup(), addresses)),
            ("pulls", lambda: compared.pulls(peer, rounds=1, repeats=1)),
            ("follow", lambda: following.alert_to_bouncer(peer)),
            ("rates", lambda: compared.rates(peer, PEER_BATCHES * session.seconds)),
        ]
        for part, work in steps:
            if session.wants(part, "protocol"):
                session.measure(beside_peer(part), work)
        if all(session.wants(part) for part, _ in steps):
            session.measure(beside_peer("memory"), lambda: _record_peak(peer))
