"""From a report to the followers that hold it, and what the journal behind them takes on disk."""

import asyncio
import json
import statistics
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing

from bench import intake, streams
from bench.expected import SLACK
from bench.filled import Filled
from bench.load import Reply, fetch
from bench.local_api import LocalApi
from bench.session import expect

WAIT = 60
# Lets a follower's request reach the server, and begin to wait.
PAUSE = 0.02
ROUNDS, PEER_ROUNDS = 50, 9
CROWD, CROWD_ROUNDS, CROWD_PAUSE = 1_000, 3, 1
# The first wakes the crowd, and the others arrive while it is being served.
CROWD_REPORTS, CROWD_REPORTS_PER_SECOND = 50, 100
JOURNAL_TABLES = ("list_steps", "list_pieces")
JOURNAL_SINGLES, JOURNAL_BATCHES = 500, 10


class Follower:
    """Keeps the net change to the list of its first cursor, and when each entry came."""

    def __init__(self, irdb: Filled, cursor: str) -> None:
        self.irdb = irdb
        self.cursor = cursor
        self.connection = streams.Connection()
        self.added: dict[str, float] = {}
        self.removed: set[str] = set()

    async def ask(self, wait: int) -> None:
        asked = time.perf_counter()
        changes = json.loads(await self.connection.send(self.irdb.changes(self.cursor, wait)))
        now = time.perf_counter()
        expect(not changes["reset"], "a follower with a good cursor was told to start again")
        # Or a server that never held a request would pass for a quick one.
        expect(changes["add"] or changes["remove"] or now - asked > wait - 1, "a wait ended early with no change")
        expect(set(changes["add"]).isdisjoint(changes["remove"]), "a follower was told to add and remove one entry")
        for entry in changes["add"]:
            expect(entry not in self.added, f"a follower was given {entry} twice")
            self.added[entry] = now
        self.removed.update(changes["remove"])
        self.cursor = changes["cursor"]

    async def wait_for(self, addresses: list[str]) -> None:
        async with asyncio.timeout(WAIT):
            for address in addresses:
                while address not in self.added:
                    await self.ask(WAIT)

    def close(self) -> None:
        self.connection.close()


def _cursor(pulled: Reply) -> str:
    cursor = pulled.headers["X-Blocklist-Cursor"]
    expect(cursor, "a pull has no X-Blocklist-Cursor")
    return cursor


def report_to_follower(servers: Sequence[Filled]) -> None:
    """The servers take turns. Then each follower's copy, its first pull with the changes applied, must be the list."""
    pulls = {irdb: fetch(irdb.pull()) for irdb in servers}
    followers = {irdb: Follower(irdb, _cursor(pulled)) for irdb, pulled in pulls.items()}
    reporters = {irdb: streams.Connection() for irdb in servers}
    times: dict[Filled, list[float]] = {irdb: [] for irdb in servers}

    async def one_round(irdb: Filled) -> float:
        (address,) = irdb.newcomers(1)
        waiting = asyncio.create_task(followers[irdb].wait_for([address]))
        await asyncio.sleep(PAUSE)
        sent = time.perf_counter()
        await asyncio.gather(reporters[irdb].send(irdb.report(address)), waiting)
        return followers[irdb].added[address] - sent

    async def rounds() -> float:
        with ExitStack() as connections:
            for irdb in servers:
                connections.callback(followers[irdb].close)
                connections.callback(reporters[irdb].close)
            for irdb in [*servers] * ROUNDS:
                times[irdb].append(await one_round(irdb))
            asked = time.time()
            for follower in followers.values():
                await follower.ask(0)
            return asked

    asked, answered = streams.run(rounds()), time.time()
    for irdb, follower in followers.items():
        kept = [entry for entry in irdb.entries(pulls[irdb]) if entry not in follower.removed]
        irdb.expected.check("the follower's copy", [*kept, *follower.added], asked, answered)
        remark = f"the slowest took {max(times[irdb]):.4f}; {len(follower.removed)} entries left meanwhile"
        irdb.record("follow", statistics.median(times[irdb]), remark)


def alert_to_bouncer(peer: LocalApi) -> None:
    """An alert and one call of the delta stream straight after it, as if a bouncer never paused."""
    bouncer = peer.add_bouncer("follower")
    fetch(peer.changes(bouncer))

    async def one_round(connection: streams.Connection, address: str) -> float:
        sent = time.perf_counter()
        await connection.send(peer.report(address))
        delta = json.loads(await connection.send(peer.changes(bouncer)))
        took = time.perf_counter() - sent
        new = [decision["value"] for decision in delta["new"] or []]
        # Beside the address, CrowdSec repeats the last few, and IRDB may be renewing some hundreds a second.
        is_delta = len(new) < peer.session.small
        expect(address in new and is_delta, f"after {address}, {peer.name}'s delta has {len(new)}: {new[:10]}")
        return took

    async def rounds() -> list[float]:
        with closing(streams.Connection()) as connection:
            return [await one_round(connection, address) for address in peer.newcomers(PEER_ROUNDS)]

    times = streams.run(rounds())
    peer.record("follow", statistics.median(times), [round(each, 4) for each in times])


def crowd(irdb: Filled) -> None:
    """Records the longest that any of the waiting followers took to hold a report, in the worst round."""
    asked, cursor, before = time.time(), _cursor(fetch(irdb.pull())), irdb.stored()
    followers = [Follower(irdb, cursor) for _ in range(CROWD)]
    accepted: set[str] = set()

    async def one_round() -> tuple[float, int]:
        addresses = irdb.newcomers(CROWD_REPORTS)
        waiting = asyncio.gather(*(follower.wait_for(addresses[:1]) for follower in followers))
        await asyncio.sleep(CROWD_PAUSE)
        sent = await streams.report_steadily(irdb, addresses, CROWD_REPORTS_PER_SECOND)
        expect(addresses[0] in sent.due, "the report that should wake the followers failed")
        await waiting
        await asyncio.gather(*(follower.wait_for(list(sent.due)) for follower in followers))
        accepted.update(sent.due)
        return max(follower.added[addresses[0]] for follower in followers) - sent.due[addresses[0]], sent.failed

    async def rounds() -> list[tuple[float, int]]:
        try:
            # Connecting is not what is measured.
            await asyncio.gather(*(follower.ask(0) for follower in followers))
            return [await one_round() for _ in range(CROWD_ROUNDS)]
        finally:
            for follower in followers:
                follower.close()

    times, failures = zip(*streams.run(rounds()), strict=True)
    expect(irdb.stored() - before >= len(accepted), "an accepted report was not stored")
    due = {entry for entry, leaves in irdb.expected.leaving.items() if asked - SLACK < leaves < time.time() + SLACK}
    for follower in followers:
        wrong = (follower.added.keys() - accepted - irdb.expected.unsure) | (follower.removed - due)
        expect(not wrong, f"a follower was told to add or remove {sorted(wrong)[:3]}")
    irdb.record("crowd", max(times), [round(each, 3) for each in times])
    irdb.record("crowd.failed", sum(failures))


def journal(irdb: Filled) -> None:
    """Bytes for each change to a list, when each is a step of its own and when they come in batches."""

    def report_singly() -> None:
        cursor = _cursor(fetch(irdb.pull()))
        for address in irdb.newcomers(JOURNAL_SINGLES):
            fetch(irdb.report(address))
            # With nobody asking, the server would record many reports as one step.
            changes = fetch(irdb.changes(cursor)).json()
            expect(changes["add"] == [address], f"after a report of {address}, the list gained {changes['add'][:3]}")
            cursor = changes["cursor"]

    def report_in_batches() -> None:
        for _ in range(JOURNAL_BATCHES):
            irdb.send_batch(irdb.newcomers(intake.BATCH))

    for name, report in (("single", report_singly), ("batch", report_in_batches)):
        cursor, before = _cursor(fetch(irdb.pull())), _journal_bytes(irdb)
        report()
        changes = fetch(irdb.changes(cursor)).json()
        expect(not changes["reset"], "a follower with a good cursor was told to start again")
        count, grown = len(changes["add"]) + len(changes["remove"]), _journal_bytes(irdb) - before
        expect(grown > 0, f"{count} changes grew {JOURNAL_TABLES} by {grown} bytes")
        irdb.record(f"journal.{name}", grown / count, f"{count} changes")


def _journal_bytes(irdb: Filled) -> int:
    """The pages of the journal's tables, with their indexes."""
    select = """SELECT (SELECT SUM(pgsize) FROM dbstat WHERE dbstat.name = tree.name) FROM sqlite_schema tree
        WHERE tbl_name = ? AND rootpage > 0"""
    trees = [irdb.api.sql(select, table) for table in JOURNAL_TABLES]
    expect(all(trees), f"the database lacks one of {JOURNAL_TABLES}")
    return sum(size for table in trees for (size,) in table)
