"""Reporters and firewalls that keep going through a failure, and check every list that they get."""

import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Self

import requests

from harness import Api, Client, wait_until
from harness.follower import CHANGES, Follower

NO_REPLY = 0
# HAProxy's answers for a replica that died under a request, and the API's for a database that did.
FAILURES = {NO_REPLY, 502, 503}
ALLOWED = "192.0.2.77"
BUSY = ["192.0.2.2", "192.0.2.4", "2001:db8::2", ALLOWED]
REST = 0.03

Report = dict[str, str]

_numbers = itertools.count()


def next_report() -> Report:
    """Every other one is of a new address, with no neighbour to merge with. The rest meet on a few rows."""
    number = next(_numbers)
    ip = BUSY[number // 2 % len(BUSY)] if number % 2 else f"198.18.{number // 256}.{number % 256}"
    return {"ip": ip, "category": "brute_force", "event_id": f"event-{number}"}


def attempt(client: Client, method: str, path: str, **options: Any) -> requests.Response:
    try:
        return client.request(method, path, **options)
    except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
        reply = requests.Response()
        reply.status_code = NO_REPLY
        return reply


def longest_gap(moments: Sequence[float]) -> float:
    return max(later - earlier for earlier, later in itertools.pairwise(sorted(moments)))


class Traffic:
    """Inside a `with`: two reporters and a follower at each of `urls`, and a reporter that pulls at each replica."""

    def __init__(self, replicas: Sequence[Api], urls: Sequence[str]) -> None:
        api = replicas[0]
        self._replicas, self._urls = replicas, urls
        self._reporter, self._consumer = api.reporter_token(), api.consumer_token()
        allowed = api.admin.post("/allowlist", json={"kind": "ip", "ip": ALLOWED, "reason": "Never to be listed"})
        assert allowed.status_code in (200, 201, 409), allowed.text
        self._sent = set(api.blocklist()) - {ALLOWED}
        self.followers = [Follower(api.client(self._consumer)) for _ in urls]
        self.accepted: list[Report] = []
        self.failed: list[Report] = []
        self._accepted_at: list[float] = []
        self._pulled_at: list[float] = []
        self._followed_at: list[float] = []
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(len(replicas) + 3 * len(urls))
        self._workers: list[Future[None]] = []

    def __enter__(self) -> Self:
        for replica in self._replicas:
            self._repeat(self._report_and_pull, replica.url, set())
        for url, follower in zip(self._urls, self.followers, strict=True):
            self._repeat(self._report, url)
            self._repeat(self._report, url)
            self._repeat(self._follow, url, follower)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown()
        for worker in self._workers:
            worker.result()

    def wait_for_more(self, count: int) -> None:
        """Waits for that many reports at `urls`, and for a few lists."""
        reports, pulls = len(self._accepted_at) + count, len(self._pulled_at) + 4

        def has_more() -> bool:
            for worker in self._workers:
                if worker.done():
                    worker.result()
            return len(self._accepted_at) >= reports and len(self._pulled_at) >= pulls

        wait_until(has_more, f"{count} more reports to be accepted", 120)

    def pauses(self) -> str:
        """The longest ones since the last call, as the clients at `urls` saw them."""
        reports, changes = longest_gap(self._accepted_at), longest_gap(self._followed_at)
        self._accepted_at, self._followed_at = [], []
        resets = sum(follower.resets for follower in self.followers)
        return (
            f"{reports:.1f} s without a 202, {changes:.1f} s without a change; "
            f"so far {len(self.accepted)} reports accepted, {len(self.failed)} failed, {resets} resets"
        )

    def assert_nothing_is_lost(self, api: Api) -> None:
        """What was accepted is stored. What failed counts once when it is sent again."""

        def stored() -> Counter[str]:
            return Counter(event_id.decode() for (event_id,) in api.sql("SELECT event_id FROM reports"))

        assert {report["event_id"] for report in self.accepted} - set(stored()) == set()
        for report in self.failed:
            api.client(self._reporter).call("POST", "/api/v1/report", report)
        counts = stored()
        assert {counts[report["event_id"]] for report in self.accepted + self.failed} == {1}

    def assert_all_converge(self, replicas: Sequence[Api]) -> None:
        """Call it once every report is stored."""

        def has_caught_up(api: Api) -> bool:
            for follower in self.followers:
                reply = follower.request(api)
                # A replica that has not yet seen the cursor says so.
                if reply.status_code == 503:
                    return False
                follower.apply(reply.json())
            copies = [set(api.blocklist()), *(follower.entries for follower in self.followers)]
            return all(copy == self._sent for copy in copies)

        for api in replicas:
            wait_until(partial(has_caught_up, api), "the list and its followers to converge")

    def _repeat(self, step: Callable[..., object], url: str, *state: object) -> None:
        def work() -> None:
            with Client(url, self._reporter) as reporter, Client(url, self._consumer) as consumer:
                while not self._stop.wait(REST):
                    step(reporter, consumer, *state)

        self._workers.append(self._pool.submit(work))

    def _report(self, reporter: Client, _: Client) -> set[str]:
        """Gives what must be listed from now on."""
        report = next_report()
        listed = {report["ip"]} - {ALLOWED}
        self._sent |= listed
        reply = attempt(reporter, "POST", "/api/v1/report", json=report)
        if reply.status_code != 202:
            assert reply.status_code in FAILURES, reply.text
            self.failed.append(report)
            return set()
        self.accepted.append(report)
        if reporter.base_url in self._urls:
            self._accepted_at.append(time.monotonic())
        return listed

    def _report_and_pull(self, reporter: Client, consumer: Client, due: set[str]) -> None:
        """A replica's list has all that it has accepted or served before, and nothing that was never sent."""
        due |= self._report(reporter, consumer)
        reply = attempt(consumer, "GET", "/api/v1/blocklist")
        if reply.status_code != 200:
            assert reply.status_code in FAILURES, reply.text
            return
        listed = set(reply.text.split())
        assert (due - listed, listed - self._sent) == (set(), set())
        due |= listed
        self._pulled_at.append(time.monotonic())

    def _follow(self, _: Client, consumer: Client, follower: Follower) -> None:
        reply = attempt(consumer, "GET", CHANGES, params={"since": follower.cursor, "wait": "1"})
        if reply.status_code != 200:
            assert reply.status_code in FAILURES, reply.text
            return
        before = follower.entries
        if follower.apply(reply.json())["add"]:
            self._followed_at.append(time.monotonic())
        # Nothing is ever taken back here, so a follower that loses an entry has been given a wrong list.
        assert (before - follower.entries, follower.entries - self._sent) == (set(), set())
