"""Reporters and a firewall that go on through a fault, and keep a record of what they were told."""

import itertools
import json
import random
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime

import requests

from harness import Api, Client, wait_until, wire
from harness.oracle import DAY, assert_scores_equal_formula, assert_sound, unix

ADDRESSES = [f"203.0.113.{host}" for host in range(1, 21)] + [f"2001:db8::{host}" for host in range(1, 21)]
CATEGORIES = ["brute_force", "spam", "malware_c2"]
# One sender for each: how many reports it sends at a time.
SENDERS = [1, 1, 1, 1, 5, 20]
MOST_REQUESTS = 50_000
PAUSE_AFTER_FAILURE = 0.05


@dataclass
class Sent:
    reports: list[dict[str, str]]
    # None if the connection failed.
    status: int | None = None
    retry_after: str | None = None


@contextmanager
def repeating(steps: list[Callable[[], bool]]) -> Iterator[None]:
    """Runs each step over and over in a thread of its own, with a pause when it returns False."""
    stop = threading.Event()

    def repeat(step: Callable[[], bool]) -> None:
        for _ in range(MOST_REQUESTS):
            if stop.wait(0 if step() else PAUSE_AFTER_FAILURE):
                return

    with ThreadPoolExecutor(len(steps)) as pool:
        threads = [pool.submit(repeat, step) for step in steps]
        try:
            yield
        finally:
            stop.set()
    for thread in threads:
        thread.result()


def another(client: Client) -> Client:
    """The same caller on a connection of its own."""
    twin = Client(client.base_url)
    twin.headers.update(client.headers)
    return twin


class Reporters:
    """Sends single reports and batches, back-dated and each with its own `event_id`, for a few busy addresses."""

    def __init__(self, api: Api) -> None:
        self.api = api
        self.sent: list[Sent] = []
        self._client = api.reporter
        self._numbers = itertools.count()
        self._random = random.Random(8)

    @contextmanager
    def running(self) -> Iterator[None]:
        def sender(size: int) -> Callable[[], bool]:
            client = another(self._client)
            return lambda: self.send(size, client).status == 202

        with repeating([sender(size) for size in SENDERS]):
            yield

    def send(self, size: int, client: Client | None = None) -> Sent:
        sent = self._post([self._report() for _ in range(size)], client or self._client)
        self.sent.append(sent)
        return sent

    def send_unheard(self, size: int) -> socket.socket:
        """Sends reports whose answer nobody will read. The caller hangs up."""
        reports = [self._report() for _ in range(size)]
        self.sent.append(Sent(reports))
        path, body = ("/api/v1/report", reports[0]) if size == 1 else ("/api/v1/report/batch", {"reports": reports})
        return wire.ask(self.api, self._client, path, body=json.dumps(body).encode())

    def statuses(self) -> Counter[int | None]:
        return Counter(sent.status for sent in list(self.sent))

    def wait_for(self, status: int, more: int = 1) -> None:
        goal = self.statuses()[status] + more
        wait_until(lambda: self.statuses()[status] >= goal, f"{more} more answers of {status}", 120)

    def stored(self) -> dict[str, tuple[str, str, float]]:
        rows = self.api.sql(
            "SELECT event_id, ip_text, slug, observed_at FROM reports JOIN categories c ON c.id = category_id"
        )
        stored = {key.decode() if isinstance(key, bytes) else key: (ip, slug, unix(at)) for key, ip, slug, at in rows}
        assert len(stored) == len(rows), "a report is stored twice"
        return stored

    def expected(self, only_accepted: bool) -> dict[str, tuple[str, str, float]]:
        return {
            report["event_id"]: (report["ip"], report["category"], unix(report["observed_at"]))
            for sent in self.sent
            if sent.status == 202 or not only_accepted
            for report in sent.reports
        }

    def assert_nothing_lost(self) -> None:
        """All that got a 202 is stored, no batch is stored in part, and retrying the rest stores each report once."""
        stored, accepted = self.stored(), self.expected(only_accepted=True)
        assert accepted
        assert [key for key, report in accepted.items() if stored.get(key) != report] == []
        assert all(len({report["event_id"] in stored for report in sent.reports}) == 1 for sent in self.sent)
        assert_scores_equal_formula(self.api)
        assert_sound(self.api)

        retries = [report for sent in self.sent if sent.status != 202 for report in sent.reports]
        for start in range(0, len(retries), 10_000):
            assert self._post(retries[start : start + 10_000], self._client).status == 202
        assert self.stored() == self.expected(only_accepted=False)

    def _report(self) -> dict[str, str]:
        observed = datetime.fromtimestamp(int(time.time()) - self._random.randrange(10 * DAY), UTC)
        return {
            "ip": self._random.choice(ADDRESSES),
            "category": self._random.choice(CATEGORIES),
            "observed_at": observed.isoformat(),
            "event_id": f"event-{next(self._numbers)}",
        }

    def _post(self, reports: list[dict[str, str]], client: Client) -> Sent:
        try:
            if len(reports) == 1:
                reply = client.post("/api/v1/report", json=reports[0])
            else:
                reply = client.post("/api/v1/report/batch", json={"reports": reports})
        except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
            return Sent(reports)
        return Sent(reports, reply.status_code, reply.headers.get("Retry-After"))


class Firewall:
    """Pulls over and over. Any answer but a 5xx or a whole list that has `required` fails the test."""

    def __init__(self, api: Api, required: list[str]) -> None:
        self.statuses: Counter[int] = Counter()
        self._client = another(api.consumer)
        self._required = set(required)

    @contextmanager
    def running(self) -> Iterator[None]:
        with repeating([self._pull]):
            yield

    def wait_for(self, status: int) -> None:
        before = self.statuses[status]
        # The first may have been asked for earlier.
        wait_until(lambda: self.statuses[status] > before + 1, f"pulls to get {status}", 120)

    def _pull(self) -> bool:
        reply = self._client.get("/api/v1/blocklist")
        if reply.status_code < 500:
            assert reply.status_code == 200, reply.text
            entries = reply.text.splitlines()
            assert reply.text.endswith("\n") and len(entries) == int(reply.headers["X-Blocklist-Entries"])
            assert self._required <= set(entries)
        self.statuses[reply.status_code] += 1
        return False
