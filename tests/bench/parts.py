"""The parts of a run, and their order."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

from bench import (
    alongside,
    compared,
    data,
    databases,
    firewall,
    following,
    growth,
    intake,
    protocol,
    queries,
    retraction,
    serving,
)
from bench.crowdsec import CrowdSec
from bench.filled import Filled
from bench.irdb import Irdb
from bench.load import fetch
from bench.product import P, Product
from bench.session import Session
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
# `protocol` is held against CrowdSec's side of these.
ON_FULL_PEER = ("checks", "pulls", "follow", "rates")
# One from each part that measures CrowdSec.
PEER_FIGURES = tuple(
    f"crowdsec.{it}" for it in ("single", "fill", "check", "pull.reported", "follow", "rate", "memory")
)
TENFOLD = "tenfold"
PARTS_ON = {"fresh": (*EVERYDAY, "queries"), "small": AT_TWO_SIZES, "aged": (*ON_AGED, *AT_TWO_SIZES, "retraction")}
DATABASES = ("aged", "fresh", "small")
STARTS, PULLS = 5, 3


def _needed_databases(session: Session) -> list[str]:
    if session.wants(TENFOLD):
        return [TENFOLD]
    return [name for name in DATABASES if name in session.databases and session.wants(*PARTS_ON[name])]


def prepare(session: Session) -> None:
    databases.prepare(session, _needed_databases(session))


def measure(session: Session) -> None:
    prepare(session)
    # Or writing them out would slow the first measurement.
    os.sync()
    if session.wants(TENFOLD):
        session.measure(TENFOLD, lambda: _on_tenfold(session))
        return
    if session.wants("single"):
        makers: list[Callable[[], Product]] = [partial(Irdb, session, "empty")]
        makers += [partial(CrowdSec, session)] if session.with_peer else []
        session.measure("single", lambda: intake.single_reports(session, makers, intake.CONNECTION_COUNTS))
    names = _needed_databases(session)
    if session.wants("start"):
        started = [name for name in names if "start" in PARTS_ON[name]]
        session.measure("start", lambda: serving.building_starts(session, started, STARTS))
    with ExitStack() as running:
        needs_peer = session.with_peer and session.wants("batches", "protocol", *ON_FULL_PEER)
        peers = [running.enter_context(CrowdSec(session))] if needs_peer else []
        _fill(session, peers)
        servers = []
        for name in names:
            servers.append(running.enter_context(Filled(session, name)))
            servers[-1].wait_for_storing()
        _everyday(session, servers, peers)
        for irdb in servers:
            _heavy(irdb)
    if session.wants("mariadb"):
        session.measure("mariadb", lambda: _on_mariadb(session))


def _fill(session: Session, peers: Sequence[CrowdSec]) -> None:
    def timed() -> None:
        with Irdb(session, "empty") as irdb:
            intake.fill([irdb, *peers], session.large)
            compared.expect_whole(irdb, fetch(irdb.pull()))
            irdb.record("fill.memory", irdb.peak_memory())

    if session.wants("batches"):
        session.measure("batches", timed)
    else:
        for peer in peers:
            peer.insert(data.addresses(session.large))


def _measure_on(product: P, part: str, work: Callable[[P], object]) -> None:
    product.cache_database()
    product.session.measure(part, lambda: work(product))


def _record_peak(product: Product) -> None:
    product.record("memory", product.peak_memory())


def _everyday(session: Session, servers: Sequence[Filled], peers: Sequence[CrowdSec]) -> None:
    """Searches and the preview come before anything is added."""

    def taking(part: str) -> list[Filled]:
        return [irdb for irdb in servers if session.wants(part) and part in PARTS_ON[irdb.name]]

    def peers_taking(part: str) -> Sequence[CrowdSec]:
        return peers if session.wants(part, "protocol") else []

    def together(part: str, work: Callable[[list[Filled]], object]) -> None:
        for irdb in taking(part):
            irdb.cache_database()
        if taking(part):
            session.measure(part, lambda: work(taking(part)))

    def each(part: str, work: Callable[[Filled], object]) -> None:
        for irdb in taking(part):
            _measure_on(irdb, part, work)

    def on_peer(part: str, work: Callable[[CrowdSec], object]) -> None:
        for peer in peers_taking(part):
            _measure_on(peer, part, work)

    each("start", serving.first_start)
    together("queries", queries.measure)
    each("preview", growth.preview)
    together("start", lambda servers: serving.restarts(servers, STARTS))
    together("checks", lambda servers: serving.checks(servers, session.seconds))
    on_peer("checks", _check_peer)
    each("pulls", lambda irdb: serving.pulls(irdb, PULLS))
    on_peer("pulls", lambda peer: compared.pulls(peer, rounds=1, repeats=1))
    together("follow", following.report_to_follower)
    on_peer("follow", following.alert_to_bouncer)
    if reported := [*taking("rates"), *peers_taking("rates")]:
        session.measure("rates", lambda: intake.rates(reported, session.seconds))

    whole: list[Product] = [irdb for irdb in servers if all(irdb in taking(part) for part in EVERYDAY)]
    whole += [peer for peer in peers if all(peers_taking(part) for part in ON_FULL_PEER)]
    for product in whole:
        session.measure("memory", partial(_record_peak, product))


def _check_peer(peer: CrowdSec) -> None:
    addresses = data.addresses(peer.session.large)
    compared.checks(peer, "check", peer.check(), addresses)
    compared.checks(peer, "lookup", peer.exact_lookup(), addresses)


def _heavy(irdb: Filled) -> None:
    """The recompute comes after all that needs old scores."""
    steps: list[tuple[str, Callable[[Filled], object]]] = [
        # First, since the others add as many addresses as the server has time to take, and each takes memory.
        ("feed", alongside.feed_refresh),
        ("protocol", protocol.measure),
        ("followers", following.crowd),
        ("journal", following.journal),
        ("nftables", firewall.report_to_nftables),
        ("busiest", growth.busiest_rates),
        ("alongside", alongside.policy_edits),
        ("alongside", alongside.backup),
        ("recompute", growth.recompute),
        ("retraction", retraction.retract_a_flood),
        ("import", growth.import_lines),
    ]
    for part, work in steps:
        if irdb.session.wants(part) and part in PARTS_ON[irdb.name]:
            _measure_on(irdb, part, work)


def _on_tenfold(session: Session) -> None:
    with Filled(session, TENFOLD) as irdb:
        irdb.record("start.building", irdb.first_pull.seconds)
        irdb.wait_for_storing()
        serving.first_start(irdb)
        serving.restarts([irdb], rounds=1)
        serving.checks([irdb], session.seconds)
        serving.pulls(irdb, rounds=1)
        following.report_to_follower([irdb])
        intake.rates([irdb], session.seconds)
        _record_peak(irdb)


def _on_mariadb(session: Session) -> None:
    server = MariaDb(session.folder / "mariadb-server")
    try:
        server.start()
        with server.connect() as connection, connection.cursor() as cursor:
            # The harness trades these for speed.
            cursor.execute("SET GLOBAL innodb_flush_log_at_trx_commit = DEFAULT, GLOBAL innodb_log_file_size = DEFAULT")
            cursor.execute("SELECT VERSION()")
            session.run.software.append(f"MariaDB {cursor.fetchall()[0][0].partition('-')[0]}")
        intake.single_reports(session, [partial(Irdb, session, "mariadb", server)], (64, 256))
        for name, engine in (("mariadb", server), ("empty", None)):
            with Irdb(session, name, engine) as irdb:
                intake.fill([irdb], session.small, "small_fill", stages=1)
    finally:
        server.kill()
