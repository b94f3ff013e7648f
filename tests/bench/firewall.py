"""From a report into a real nftables set, through the follower that IRDB ships."""

import os
import re
import socket
import statistics
import struct
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import Self

from bench import streams
from bench.databases import Filled
from bench.load import fetch
from bench.scoring import MAIN_POLICY
from bench.session import expect, is_isolated, say
from harness import ROOT, Process, program, run

SCRIPT = ROOT / "examples/consumers/nftables.sh"
# The follower puts it in each set, to notice one that was emptied.
MARKER = "255.255.255.255"
REPORTS, REPORTS_PER_SECOND = 9_000, 1_000
LONGEST_LOAD, LONGEST_DELAY = 120, 30
POLL = 0.1

# From <linux/netfilter/nfnetlink.h> and <linux/netfilter/nf_tables.h>.
NETLINK_NETFILTER, NFNLGRP_NFTABLES, SO_RCVBUFFORCE = 12, 7, 33
NEW_SET_ELEMENT = 10 << 8 | 12
NFTA_SET_ELEM_LIST_ELEMENTS, NFTA_SET_ELEM_KEY, NFTA_SET_ELEM_FLAGS, NFTA_DATA_VALUE = 3, 1, 3, 1
NFT_SET_ELEM_INTERVAL_END = 1
MESSAGE_HEAD, ATTRIBUTE_HEAD = struct.Struct("=IH14x"), struct.Struct("=HH")
ATTRIBUTE_TYPE_MASK = 0x3FFF
EVENT_BUFFER = 256 << 20


class Arrivals:
    """When each IPv4 address first came into any set, from the events that the kernel sends as it commits.

    They are the events that `nft monitor` prints. That first reads every set whole, and starts again at each change.
    """

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_NETFILTER)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, EVENT_BUFFER)
        # Only root may go past the system's limit.
        with suppress(PermissionError):
            self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, EVENT_BUFFER)
        self._socket.bind((0, 1 << NFNLGRP_NFTABLES - 1))
        self._socket.settimeout(POLL)
        self._received: list[tuple[float, bytes]] = []
        self._times: dict[str, float] = {}
        self._error: OSError | None = None
        self._ended = threading.Event()
        self._listener = threading.Thread(target=self._listen)

    def _listen(self) -> None:
        """Leaves the parsing until later, so as to take little from what is being measured."""
        while not self._ended.is_set():
            try:
                datagram = self._socket.recv(1 << 16)
                self._received.append((time.perf_counter(), datagram))
            except TimeoutError:
                continue
            except OSError as error:
                self._error = error
                return

    def wait_for(self, addresses: Iterable[str], follower: Process) -> dict[str, float]:
        """The time of each arrival so far, by `time.perf_counter`, once these are among them."""
        awaited, deadline = set(addresses), time.monotonic() + LONGEST_DELAY
        while awaited:
            time.sleep(POLL)
            expect(not self._error, f"the kernel's events were lost: {self._error}")
            expect(follower.running and time.monotonic() < deadline, f"{len(awaited)} addresses never reached nftables")
            count = len(self._received)
            for received, datagram in self._received[:count]:
                for address in _added_addresses(datagram):
                    self._times.setdefault(address, received)
            del self._received[:count]
            awaited -= self._times.keys()
        return self._times

    def __enter__(self) -> Self:
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._listener.join()
        self._socket.close()


def _records(content: bytes, head: struct.Struct) -> Iterator[tuple[int, bytes]]:
    """Netlink's messages and attributes alike: a length, a type and a payload, padded to four bytes."""
    offset = 0
    while offset < len(content):
        length, kind = head.unpack_from(content, offset)
        yield kind & ATTRIBUTE_TYPE_MASK, content[offset + head.size : offset + length]
        offset += (length + 3) // 4 * 4


def _attributes(content: bytes) -> dict[int, bytes]:
    return dict(_records(content, ATTRIBUTE_HEAD))


def _added_addresses(datagram: bytes) -> Iterator[str]:
    for kind, message in _records(datagram, MESSAGE_HEAD):
        if kind != NEW_SET_ELEMENT:
            continue
        for _, element in _records(_attributes(message)[NFTA_SET_ELEM_LIST_ELEMENTS], ATTRIBUTE_HEAD):
            fields = _attributes(element)
            key = _attributes(fields[NFTA_SET_ELEM_KEY])[NFTA_DATA_VALUE]
            is_end = int.from_bytes(fields.get(NFTA_SET_ELEM_FLAGS, b"")) & NFT_SET_ELEM_INTERVAL_END
            if len(key) == 4 and not is_end:
                yield socket.inet_ntoa(key)


def report_to_nftables(irdb: Filled) -> None:
    expect(is_isolated(), "the firewall is only changed in a network namespace of its own, and none could be made")
    expect(not _nft("list", "tables"), "this network namespace has a firewall already")
    with ExitStack() as cleanup:
        # The follower's rules turn on connection tracking, which would slow down every later request.
        cleanup.callback(_nft, "flush", "ruleset")
        follower = _start_follower(irdb)
        cleanup.callback(_show_output, follower)
        cleanup.callback(follower.kill)
        _measure(irdb, follower)


def _show_output(follower: Process) -> None:
    if output := follower.output():
        say(f"The follower said:\n{output[-2000:]}")


def _nft(*arguments: str) -> str:
    return run([program("nft"), *arguments]).stdout


def _blocked_entries() -> list[str]:
    """Spelt as in a list. The follower keeps a set for each prefix length, and only one that a rule drops counts."""
    ruleset = _nft("list", "ruleset")
    dropped, entries = re.findall(r"@v4_(\d+) .*drop", ruleset), []
    for length, elements in re.findall(r"set v4_(\d+) \{[^{}]*\{([^}]*)", ruleset):
        if length in dropped:
            suffix = "" if length == "32" else f"/{length}"
            entries += [address + suffix for address in elements.replace(",", " ").split() if address != MARKER]
    return entries


def _start_follower(irdb: Filled) -> Process:
    env = {
        "PATH": os.environ["PATH"],
        "IRDB_URL": irdb.api.url,
        "IRDB_TOKEN": irdb.tokens[MAIN_POLICY],
        "IRDB_LIST": str(irdb.folder / "follower/blocklist.nft"),
    }
    # A /run of its own keeps its marks from a real follower on this machine.
    private_run = [program("unshare"), "--mount", "sh", "-c", 'mount -t tmpfs tmpfs /run && exec "$@"', "sh"]
    return Process([*private_run, SCRIPT, "--follow"], irdb.folder / "follower.log", env=env)


def _measure(irdb: Filled, follower: Process) -> None:
    started = time.perf_counter()
    # The first list and the rules are one transaction. Listening any earlier would bring an event for each entry.
    follower.wait_ready(lambda: "chain" in _nft("list", "chains"), LONGEST_LOAD)
    say(f"The follower loaded the list in {time.perf_counter() - started:.1f} s")

    with Arrivals() as arrivals:
        # Shows that it has caught up.
        (first,) = irdb.newcomers(1)
        fetch(irdb.report(first))
        arrivals.wait_for([first], follower)

        before, addresses = irdb.stored(), irdb.newcomers(irdb.session.scaled(REPORTS))
        due = streams.run(streams.report_steadily(irdb, addresses, REPORTS_PER_SECOND))
        arrived = arrivals.wait_for(due, follower)
    expect(irdb.stored() - before >= len(due), "an accepted report was not stored")
    delays = [arrived[address] - moment for address, moment in due.items()]
    expect(min(delays) > 0, "an address was in nftables before its report")

    follower.stop()
    stopped = time.time()
    irdb.expected.check("the firewall", _blocked_entries(), stopped - max(delays) - 1, stopped)

    remark = f"the median was {statistics.median(delays):.3f}, and the slowest {max(delays):.3f}"
    irdb.record(statistics.quantiles(delays, n=100)[-1], remark)
