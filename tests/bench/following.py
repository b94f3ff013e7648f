"""From a report to the followers that hold it."""

import asyncio
import resource
import statistics
import time
from contextlib import closing

from bench import data, streams
from bench.crowdsec import CrowdSec
from bench.databases import Filled
from bench.expected import SLACK
from bench.load import fetch
from bench.scoring import MAIN_POLICY
from bench.session import expect
from harness import program

WAIT = 60
# Lets a follower's request reach the server, and begin to wait.
PAUSE, CROWD_PAUSE = 0.02, 1
ROUNDS, PEER_ROUNDS = 50, 9
CROWD, CONNECTING_AT_ONCE, SOFT_FILE_LIMIT = 10_000, 500, 1_024


class Follower:
    """Keeps the net change to the list of its first cursor, and when each entry came."""

    def __init__(self, irdb: Filled, caller: str, cursor: str) -> None:
        self.irdb = irdb
        self.caller = caller
        self.cursor = cursor
        self.connection = streams.Connection()
        self.added: dict[str, float] = {}
        self.removed: set[str] = set()

    async def ask(self, wait: int) -> None:
        reply = await self.connection.send(self.irdb.changes(self.caller, self.cursor, wait))
        now, changes = time.perf_counter(), reply.json()
        expect(not changes["reset"], "a follower with a good cursor was told to start again")
        # Or a server that never held a request would pass for a quick one.
        expect(changes["add"] or changes["remove"] or reply.seconds > wait - 1, "a wait ended early with no change")
        expect(set(changes["add"]).isdisjoint(changes["remove"]), "a follower was told to add and remove one entry")
        for entry in changes["add"]:
            expect(entry not in self.added, f"a follower was given {entry} twice")
            self.added[entry] = now
        self.removed.update(changes["remove"])
        self.cursor = changes["cursor"]

    async def wait_for(self, address: str) -> None:
        while address not in self.added:
            await self.ask(WAIT)


def report_to_follower(irdb: Filled) -> None:
    """Afterwards the follower's copy, its first pull with the changes applied, must be the list."""
    pulled = fetch(irdb.pull())
    follower = Follower(irdb, MAIN_POLICY, pulled.headers["x-blocklist-cursor"])

    async def one_round(reporter: streams.Connection, address: str) -> float:
        waiting = asyncio.create_task(follower.wait_for(address))
        await asyncio.sleep(PAUSE)
        sent = time.perf_counter()
        await asyncio.gather(reporter.send(irdb.report(address)), waiting)
        return follower.added[address] - sent

    async def rounds() -> list[float]:
        with closing(streams.Connection()) as reporter, closing(follower.connection):
            return [await one_round(reporter, address) for address in irdb.newcomers(ROUNDS)]

    times, ended = streams.run(rounds()), time.time()
    kept = [entry for entry in irdb.entries(pulled) if entry not in follower.removed]
    irdb.expected.check("the follower's copy", [*kept, *follower.added], ended - times[-1], ended)
    irdb.record(statistics.median(times), f"the slowest took {max(times):.4f}")
    if irdb.session.with_peer:
        with CrowdSec(irdb.session) as peer:
            _alert_to_bouncer(peer)


def _alert_to_bouncer(peer: CrowdSec) -> None:
    """An alert and one call of the delta stream straight after it, as if a bouncer never paused."""
    changes = peer.changes(peer.add_bouncer("follower"))
    fetch(changes)

    async def one_round(connection: streams.Connection, address: str) -> float:
        sent = time.perf_counter()
        await connection.send(peer.report(address))
        delta = await connection.send(changes)
        took, new = time.perf_counter() - sent, peer.entries(delta)
        # Beside the address, CrowdSec repeats the last few.
        expect(address in new and len(new) <= PEER_ROUNDS + 1, f"after {address}, CrowdSec's delta has {new[:10]}")
        return took

    async def rounds() -> list[float]:
        with closing(streams.Connection()) as connection:
            return [await one_round(connection, address) for address in peer.newcomers(PEER_ROUNDS)]

    times = streams.run(rounds())
    peer.record(statistics.median(times), [round(each, 4) for each in times])


def crowd(irdb: Filled) -> None:
    """Each follower has a token and a connection of its own, and they all wait at once for one report."""
    count, (_, most_files) = irdb.session.scaled(CROWD), resource.getrlimit(resource.RLIMIT_NOFILE)
    expect(most_files > count + SOFT_FILE_LIMIT, f"this machine's hard limit of {most_files} open files is too low")
    callers = streams.add_consumers(irdb, count)
    irdb.api.prefix = [program("prlimit"), f"--nofile={SOFT_FILE_LIMIT}:"]
    pulled, (address,) = irdb.serve(), irdb.newcomers(1)
    followers = [Follower(irdb, caller, pulled.headers["x-blocklist-cursor"]) for caller in callers]

    async def gather_and_report() -> float:
        async with asyncio.TaskGroup() as waiting:
            for some in data.chunks(followers, CONNECTING_AT_ONCE):
                await asyncio.gather(*(follower.ask(0) for follower in some))
                for follower in some:
                    waiting.create_task(follower.wait_for(address))
            await asyncio.sleep(CROWD_PAUSE)
            sent = time.perf_counter()
            await streams.send(irdb.report(address))
        return sent

    sent, now = streams.run(gather_and_report()), time.time()
    due = {entry for entry, leaves in irdb.expected.leaving.items() if pulled.asked - SLACK < leaves < now + SLACK}
    for follower in followers:
        wrong = (follower.added.keys() - {address}) | (follower.removed - due)
        expect(not wrong, f"a follower was told to add or remove {sorted(wrong)[:3]}")
    irdb.record(count, f"the last had the report after {max(it.added[address] for it in followers) - sent:.3f} s")
