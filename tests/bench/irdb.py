"""`irdb-api` with its default settings, bar the rate limits."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import quote

from bench import data
from bench.load import Reply, Request, fetch
from bench.product import JSON, Product
from bench.scoring import AGREEING_POLICY, AGREEING_RULES, MAIN_POLICY, THRESHOLDS
from bench.session import Session, expect, say
from harness import Api, MariaDb, Process, port_is_open, run

NO_LIMIT = "100000000"
# Never reached, but each report is counted against it.
HOURLY_LIMIT = 1_000_000_000
REPORT = '{"ip":"%s","category":"%s"}'
LARGEST_BATCH = 10_000
START_POLL = 0.002


class Irdb(Product):
    """Has a consumer for each of the three default policies. The main one lists an address after one report."""

    check_connections = (16, 64, 256)
    report_connections = 256
    keeps_lists = True

    def __init__(self, session: Session, name: str, mariadb: MariaDb | None = None) -> None:
        super().__init__(session, name)
        env = {
            "API_RATE_LIMIT_PER_SECOND": NO_LIMIT,
            "API_CHECK_RATE_LIMIT_PER_SECOND": NO_LIMIT,
            "FEED_ALLOW_PRIVATE_URLS": "true",
        }
        self.api = Api(self.folder, mariadb, env | session.env)
        self.tokens: dict[str, str] = {}
        self.blocked: list[str] = []

    @property
    def process(self) -> Process | None:
        return self.api.process

    @property
    def database(self) -> Path | None:
        return None if self.api.mariadb else self.api.sqlite_path

    def start(self) -> None:
        api = self.api.migrate()
        self.tokens = {
            "reporter": api.reporter_token(data.REPORTER),
            "witness": api.reporter_token(data.WITNESS),
            "admin": api.admin_token(),
            "internal": api.env["INTERNAL_JOB_TOKEN"],
            **{policy: api.consumer_token(f"bench-{policy}", policy) for policy in THRESHOLDS},
        }
        self.first_pull = self._serve()
        self._guard()
        self.settle()

    def _guard(self) -> None:
        """Turns on the guards against a bad reporter. A filled database has them already, and keeps its lists."""
        if not AGREEING_RULES.items() <= self.policy(AGREEING_POLICY).items():
            self.edit_policy(AGREEING_POLICY, **AGREEING_RULES)
        if (reporter := self.reporter(data.REPORTER))["hourly_limit"] != HOURLY_LIMIT:
            body = json.dumps({"hourly_limit": HOURLY_LIMIT}).encode()
            fetch(replace(self.admin(f"/reporters/{reporter['id']}", body), verb="PATCH"))

    def _serve(self) -> Reply:
        """Starts the server and pulls. The reply is timed from the start."""
        asked, started = time.time(), time.perf_counter()
        process = self.api.process = self.api.spawn("serve")
        while not port_is_open(self.api.port):
            expect(process.running, f"the server exited with {process.popen.returncode}")
            time.sleep(START_POLL)
        pulled = fetch(self.pull())
        return replace(pulled, asked=asked, seconds=time.perf_counter() - started)

    def restart(self) -> Reply:
        """Gives the next measurement a peak of memory that is its own, and returns the first pull."""
        self.api.stop()
        pulled = self._serve()
        self.settle()
        return pulled

    def __exit__(self, failure: object = None, *_: object) -> None:
        """Shows the server's first complaints, since its log goes with the folder."""
        if self.api.log.exists():
            pattern = r"\b(WARN|ERROR)\b"
            if complaints := run(["grep", "-Ei", "--max-count=10", pattern, self.api.log], check=False).stdout:
                say(f"The server on the {self.name} database logged:\n{complaints}")
        super().__exit__(failure)

    def request(self, caller: str, path: str, body: bytes | None = None, **expected: Any) -> Request:
        headers = {"Authorization": f"Bearer {self.tokens[caller]}", **(JSON if body else {})}
        return Request(self.api.port, path, headers, body, **expected)

    def admin(self, path: str, body: bytes | None = None) -> Request:
        return self.request("admin", f"/api/v1/admin{path}", body)

    def job(self, name: str, **options: object) -> Reply:
        reply = fetch(self.request("internal", f"/internal/jobs/{name}", json.dumps(options).encode(), status=202))
        expect(reply.json()["status"] == "success", f"{name}: {reply.body!r}")
        return reply

    def reporter(self, name: str) -> Any:
        return next(each for each in fetch(self.admin("/reporters")).json()["items"] if each["name"] == name)

    def policy(self, name: str) -> Any:
        return next(policy for policy in fetch(self.admin("/policies")).json()["items"] if policy["name"] == name)

    def edit_policy(self, name: str, **fields: object) -> None:
        request = self.admin(f"/policies/{self.policy(name)['id']}", json.dumps(fields).encode())
        fetch(replace(request, verb="PATCH"))

    @contextmanager
    def feed(self, name: str, entries: list[str]) -> Iterator[int]:
        """Adds a feed to every policy, and gives its id. It can be fetched until the `with` ends."""
        with _file_server(data.lines(entries)) as url:
            body = json.dumps({"name": name, "url": url, "kind": "block"}).encode()
            feed = fetch(replace(self.admin("/feeds", body), status=201)).json()["id"]
            for policy in THRESHOLDS:
                self.edit_policy(policy, feed_ids=[*self.policy(policy)["feed_ids"], feed])
            yield feed

    def refresh(self, feed: int, lines: int) -> None:
        record = fetch(self.admin(f"/feeds/{feed}/refresh", b"")).json()
        expect(record["entry_count"] == lines, f"a feed of {lines} lines gave {record}")

    def drop_feed(self, feed: int) -> None:
        for policy in THRESHOLDS:
            self.edit_policy(policy, feed_ids=[other for other in self.policy(policy)["feed_ids"] if other != feed])

    def database_bytes(self) -> int:
        pages, free, size = (self.api.sql(f"PRAGMA {it}")[0][0] for it in ("page_count", "freelist_count", "page_size"))
        return int((pages - free) * size)

    def report(self, address: str = "{ip}", category: str = data.EXPONENTIAL) -> Request:
        body = (REPORT % (address, category)).encode()
        return self.request("reporter", "/api/v1/report", body, status=202, hit='"report_id":%d')

    def _batch_of(self, reports: Iterable[str], caller: str) -> Request:
        return self.request(caller, "/api/v1/report/batch", f'{{"reports":[{",".join(reports)}]}}'.encode(), status=202)

    def batch(self, addresses: list[str]) -> Request:
        return self._batch_of((REPORT % (it, data.category(index)) for index, it in enumerate(addresses)), "reporter")

    def expect_accepted(self, count: int, reply: Reply) -> None:
        expect(reply.json()["accepted"] == count, f"a batch of {count} got {reply.body[:300]!r}")

    def send_reports(self, reports: Iterable[str], caller: str = "reporter") -> None:
        items = list(reports)
        self.expect_accepted(len(items), fetch(self._batch_of(items, caller)))

    def stored(self) -> int:
        """Retracted reports too, so that a retraction does not hide those that arrive beside it."""
        retracted = "SELECT COUNT(*) FROM set_aside_reports WHERE retraction_id IS NOT NULL"
        return int(self.api.sql(f"SELECT COUNT(*) + ({retracted}) FROM reports")[0][0])

    def pull(self, policy: str = MAIN_POLICY) -> Request:
        return self.request(policy, "/api/v1/blocklist")

    def entries(self, pulled: Reply) -> list[str]:
        return pulled.body.decode().splitlines()

    def changes(self, cursor: str, wait: int = 0) -> Request:
        return self.request(MAIN_POLICY, f"/api/v1/blocklist/changes?since={quote(cursor, safe='')}&wait={wait}")

    def block(self, address: str) -> None:
        body = json.dumps({"ip": address, "reason": "bench"}).encode()
        fetch(replace(self.admin("/manual-blocks", body), status=201))
        self.blocked.append(address)

    def check(self, address: str = "{ip}") -> Request:
        path = f"/api/v1/check?ip={address}"
        # Anchored, or wrk would try each at every byte of the reply.
        hit, miss = '^{"ip":"[^"]*[02468]","listed":true', '^{"ip":"[^"]*[13579]","listed":false'
        return self.request(MAIN_POLICY, path, hit=hit, miss=miss)

    def is_listed(self, address: str) -> bool:
        verdict = fetch(self.check(address)).json()
        expect(verdict["ip"] == address, f"a check of {address} got {verdict}")
        return bool(verdict["listed"])


@contextmanager
def _file_server(content: bytes) -> Iterator[str]:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response_only(200)
            self.send_header("Content-Type", "text/plain")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/feed.txt"
        finally:
            server.shutdown()
