"""What must keep answering whatever else goes on: reports, pulls, checks and health."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import requests

from harness import Api
from harness.feeds import as_file

# The API reads a token from the database again once it has known it for 4 seconds.
PAST_THE_TOKEN_CACHE = 5
PATIENCE = 60
PAUSE = 0.2


class Essentials:
    """A reporter and a firewall, with tokens that the API has not met. Their list starts with `listed`."""

    def __init__(self, api: Api, listed: Sequence[str]) -> None:
        self._api = api
        self._reporter = api.reporter_token("essential-reporter")
        self._consumer = api.consumer_token("essential-consumer")
        self._listed = listed[0]
        self._start_of_list = as_file(listed)
        # These sort after every other address of the suite.
        self._new_addresses: Iterator[str] = (f"2001:db8:ffff::{number:x}" for number in itertools.count(1))

    def assert_answered(self) -> None:
        """Asks each route once, all at the same time."""
        self.assert_answered_for(0)

    def assert_answered_for(self, seconds: float) -> None:
        """Keeps asking each route, until it has answered a request that was sent after `seconds`."""
        routes = [self._report, self._pull, self._check, self._forward_auth, self._health]
        end = time.monotonic() + seconds

        def failures(route: Callable[[], None]) -> Counter[str]:
            found: Counter[str] = Counter()
            while True:
                is_last = time.monotonic() >= end
                try:
                    route()
                except (AssertionError, requests.RequestException) as failure:
                    found[f"{route.__name__.lstrip('_')}: {str(failure).splitlines()[0]}"] += 1
                if is_last:
                    return found
                time.sleep(PAUSE)

        with ThreadPoolExecutor(len(routes)) as pool:
            failed = sum(pool.map(failures, routes), Counter[str]())
        assert not failed, dict(failed)

    def _ask(self, token: str | None, method: str, path: str, status: int, **options: object) -> requests.Response:
        with self._api.client(token) as client:
            reply = client.request(method, path, timeout=PATIENCE, **options)
        assert reply.status_code == status, f"{reply.status_code} {reply.text[:200]}"
        return reply

    def _report(self) -> None:
        report = {"ip": next(self._new_addresses), "category": "spam"}
        self._ask(self._reporter, "POST", "/api/v1/report", 202, json=report)

    def _pull(self) -> None:
        reply = self._ask(self._consumer, "GET", "/api/v1/blocklist", 200, headers={"Accept-Encoding": "identity"})
        is_right = reply.content.startswith(self._start_of_list)
        is_whole = reply.content.count(b"\n") == int(reply.headers["X-Blocklist-Entries"])
        assert is_right and is_whole, f"a wrong list of {len(reply.content)} bytes"

    def _check(self) -> None:
        reply = self._ask(self._consumer, "GET", "/api/v1/check", 200, params={"ip": self._listed})
        assert reply.json()["listed"], reply.text

    def _forward_auth(self) -> None:
        self._ask(self._consumer, "GET", "/api/v1/forward-auth", 403, headers={"X-Forwarded-For": self._listed})

    def _health(self) -> None:
        reply = self._ask(None, "GET", "/healthz", 200)
        assert reply.json()["db"] == "ok", reply.text
