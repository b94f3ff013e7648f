"""The client of CrowdSec's Local API. It sends the same requests to CrowdSec and to IRDB."""

import json
import time
from abc import abstractmethod
from dataclasses import replace

from bench.load import Reply, Request, fetch
from bench.product import JSON, Product
from bench.session import Session, expect

# CrowdSec logs a warning for each request whose agent has another form.
AGENT = {"User-Agent": "bench/v1"}


class LocalApi(Product):
    def __init__(self, session: Session, name: str, port: int) -> None:
        super().__init__(session, name)
        self.port = port
        self.watcher: dict[str, str] = {}
        self.bouncer: dict[str, str] = {}

    @abstractmethod
    def new_key(self, name: str) -> str: ...

    def add_bouncer(self, name: str) -> dict[str, str]:
        """The headers of a new bouncer."""
        return {**AGENT, "X-Api-Key": self.new_key(name)}

    def log_in(self, password: str) -> None:
        login = json.dumps({"machine_id": "bench", "password": password, "scenarios": []}).encode()
        token = fetch(Request(self.port, "/v1/watchers/login", AGENT | JSON, login)).json()["token"]
        self.watcher = {**AGENT, **JSON, "Authorization": f"Bearer {token}"}

    def batch(self, addresses: list[str]) -> Request:
        """One alert with a ban for each address, which is far faster than an alert for each."""
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        ban = '{"origin":"crowdsec","type":"ban","scope":"Ip","duration":"4h","scenario":"bench","value":"%s"}'
        alert = (
            '[{"scenario":"bench","scenario_hash":"","scenario_version":"","message":"","events_count":1,"events":[],'
            f'"start_at":"{now}","stop_at":"{now}","capacity":0,"leakspeed":"0","simulated":false,'
            f'"source":{{"scope":"Ip","value":"{addresses[0]}"}},'
            f'"decisions":[{",".join(ban % address for address in addresses)}]}}]'
        )
        return Request(self.port, "/v1/alerts", self.watcher, alert.encode(), 201)

    def report(self, address: str = "{ip}") -> Request:
        return replace(self.batch([address]), hit='^%["%d+"%]')

    def expect_accepted(self, count: int, reply: Reply) -> None:
        expect(len(reply.json()) == 1, f"{self.name} answered an alert with {reply.body[:200]!r}")

    def pull(self) -> Request:
        return Request(self.port, "/v1/decisions/stream?startup=true", self.bouncer)

    def entries(self, pulled: Reply) -> list[str]:
        return [decision["value"] for decision in pulled.json()["new"] or []]

    def changes(self, bouncer: dict[str, str]) -> Request:
        """The decisions since this bouncer last asked."""
        return Request(self.port, "/v1/decisions/stream", bouncer)

    def check(self, address: str = "{ip}") -> Request:
        path = f"/v1/decisions?ip={address}"
        return Request(self.port, path, self.bouncer, hit='"value":"[%d.]*[02468]"', miss="^null")

    def exact_lookup(self) -> Request:
        """Unlike a check, this uses an index, and misses an address that lies in a banned range."""
        return replace(self.check(), path="/v1/decisions?scopes=Ip&value={ip}")

    def is_listed(self, address: str) -> bool:
        return address in [decision["value"] for decision in fetch(self.check(address)).json() or []]
