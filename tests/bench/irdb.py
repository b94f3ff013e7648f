"""`irdb-api` with its default settings, but for the rate limits and its leave to call loopback."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import quote

from bench import data
from bench.load import Refused, Reply, Request, fetch
from bench.product import JSON, Product
from bench.scoring import MAIN_POLICY, THRESHOLDS
from bench.session import Session, expect
from harness import Api, port_is_open

SETTINGS = {
    "API_RATE_LIMIT_PER_SECOND": "100000000",
    "API_CHECK_RATE_LIMIT_PER_SECOND": "100000000",
    "FEED_ALLOW_PRIVATE_URLS": "true",
    "WEBHOOK_ALLOW_PRIVATE_URLS": "true",
}
REPORT = '{"ip":"%s","category":"%s"}'
LARGEST_BATCH = 10_000
START_POLL = 0.002


class Irdb(Product):
    """Has a consumer for each of the three default policies. The main one lists an address after one report."""

    figure = "irdb"
    report_connections, batches_in_a_turn = 256, 20

    def __init__(self, session: Session, name: str) -> None:
        super().__init__(session, name)
        self.api = Api(self.folder, env=SETTINGS)
        self.database = self.api.sqlite_path
        self.tokens: dict[str, str] = {}

    def start(self) -> None:
        api = self.api.migrate()
        self.tokens = {
            "reporter": api.reporter_token(data.REPORTER),
            "witness": api.reporter_token(data.WITNESS),
            "admin": api.admin_token(),
            **{policy: api.consumer_token(f"bench-{policy}", policy) for policy in THRESHOLDS},
        }
        self.serve()

    def serve(self) -> Reply:
        """Starts the server, anew if it is running, and returns its first pull, timed from the start."""
        self.api.stop()
        self.cache_database()
        asked, started = time.time(), time.perf_counter()
        self.process = self.api.process = self.api.spawn("serve")
        while not port_is_open(self.api.port):
            expect(self.process.running, "it did not start")
            time.sleep(START_POLL)
        pulled = replace(self._first_pull(), asked=asked, seconds=time.perf_counter() - started)
        self.settle()
        return pulled

    def _first_pull(self) -> Reply:
        """A pull waits 30 seconds for lists that are being built, and is then told to come back."""
        while True:
            try:
                return fetch(self.pull())
            except Refused:
                time.sleep(START_POLL)

    def request(self, caller: str, path: str, body: bytes | None = None, **expected: Any) -> Request:
        headers = {"Authorization": f"Bearer {self.tokens[caller]}", **(JSON if body else {})}
        return Request(self.api.port, path, headers, body, **expected)

    def admin(self, path: str, body: bytes | None = None) -> Request:
        return self.request("admin", f"/api/v1/admin{path}", body)

    def creation(self, path: str, **fields: object) -> Request:
        return replace(self.admin(path, json.dumps(fields).encode()), status=201)

    def id_of(self, path: str, name: str) -> int:
        page = fetch(self.admin(path)).json()
        while not (found := [int(item["id"]) for item in page["items"] if item["name"] == name]):
            expect(page["pagination"]["has_next_page"], f"{path} has no {name}")
            page = fetch(self.admin(f"{path}?page={page['pagination']['page'] + 1}")).json()
        return found[0]

    def edit_of(self, path: str, name: str, **fields: object) -> Request:
        return replace(self.admin(f"{path}/{self.id_of(path, name)}", json.dumps(fields).encode()), verb="PATCH")

    def report(self, address: str = "{ip}") -> Request:
        body = (REPORT % (address, data.EXPONENTIAL)).encode()
        return self.request("reporter", "/api/v1/report", body, status=202, hit='"report_id":%d')

    def _batch_of(self, reports: Iterable[str], caller: str) -> Request:
        return self.request(caller, "/api/v1/report/batch", f'{{"reports":[{",".join(reports)}]}}'.encode(), status=202)

    def batch(self, addresses: list[str]) -> Request:
        return self._batch_of((REPORT % (it, data.category(index)) for index, it in enumerate(addresses)), "reporter")

    def send_reports(self, reports: list[str], caller: str) -> None:
        for batch in data.chunks(reports, LARGEST_BATCH):
            reply = fetch(self._batch_of(batch, caller))
            expect(reply.json()["accepted"] == len(batch), f"a batch of {len(batch)} got {reply.body[:300]!r}")

    def report_each(self, addresses: list[str], caller: str = "reporter") -> None:
        self.send_reports([REPORT % (address, data.EXPONENTIAL) for address in addresses], caller)

    def stored(self) -> int:
        return int(self.api.sql("SELECT COUNT(*) FROM reports")[0][0])

    def pull(self, caller: str = MAIN_POLICY, query: str = "") -> Request:
        return self.request(caller, f"/api/v1/blocklist{query}")

    def entries(self, pulled: Reply) -> list[str]:
        return pulled.body.decode().splitlines()

    def changes(self, caller: str, cursor: str, wait: int) -> Request:
        return self.request(caller, f"/api/v1/blocklist/changes?since={quote(cursor, safe='')}&wait={wait}")

    def check(self, address: str = "{ip}", policy: str = MAIN_POLICY) -> Request:
        # Anchored, or wrk would try each at every byte of the reply.
        hit, miss = '^{"ip":"[^"]*[02468]","listed":true', '^{"ip":"[^"]*[13579]","listed":false'
        return self.request(policy, f"/api/v1/check?ip={address}", hit=hit, miss=miss)

    def catch_up(self, address: str) -> None:
        expect(fetch(self.check(address)).json()["listed"], f"{address} was reported, and is not listed")


@contextmanager
def web_server(content: bytes) -> Iterator[str]:
    """The URL of a feed, or of a webhook's receiver, which answers every request with `content`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response_only(200)
            self.send_header("Content-Type", "text/plain")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def do_POST(self) -> None:
            self.rfile.read(int(self.headers["Content-Length"]))
            self.do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
