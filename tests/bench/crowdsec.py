"""CrowdSec's Local API, from Debian's unpacked package, with no way to call out."""

import json
import os
import re
import secrets
import socket
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

import yaml

from bench import data
from bench.load import Reply, Request, fetch
from bench.product import JSON, Product
from bench.session import Session, is_isolated
from harness import ROOT, Process, free_port, port_is_open, run

PACKAGE = ROOT / "target/crowdsec"
# It stores an address as a signed number, less this.
ADDRESS_OFFSET = 2**63 - 1
# It logs a warning for each request whose agent has another form.
AGENT = {"User-Agent": "bench/v1"}


def version() -> str:
    number = re.findall(r"version: v([\d.]+)", run([PACKAGE / "usr/bin/crowdsec", "-version"]).stderr)[0]
    return f"CrowdSec {number}"


class CrowdSec(Product):
    """Starts with a ban for as many addresses as IRDB lists."""

    figure = "baseline"
    report_connections, batches_in_a_turn = 1, 4

    def __init__(self, session: Session) -> None:
        super().__init__(session, "crowdsec")
        self.port = free_port()
        self.config = self.folder / "config.yaml"
        self.database = self.folder / "crowdsec.db"

    def start(self) -> None:
        assert is_isolated(), "CrowdSec only runs in a network namespace with nothing but loopback"
        self._configure()
        password = secrets.token_hex(16)
        self._cscli("machines", "add", "bench", "--password", password, "--file", f"{self.folder}/credentials.yaml")
        self.bouncer = self.add_bouncer("bench")
        command = [str(PACKAGE / "usr/bin/crowdsec"), "-c", str(self.config), "-no-cs"]
        self.process = Process(command, self.folder / "crowdsec.log", cwd=self.folder, env={})
        self.process.wait_ready(lambda: port_is_open(self.port))
        login = json.dumps({"machine_id": "bench", "password": password, "scenarios": []}).encode()
        token = fetch(Request(self.port, "/v1/watchers/login", AGENT | JSON, login)).json()["token"]
        self.watcher = {**AGENT, **JSON, "Authorization": f"Bearer {token}"}
        self._insert(data.addresses(self.session.size))

    def _configure(self) -> None:
        """No `online_client`, so no Central API; no `flush`, which would keep only the newest 5,000 alerts."""
        folder = str(self.folder)
        server = {
            "listen_uri": f"127.0.0.1:{self.port}",
            "profiles_path": f"{PACKAGE}/etc/crowdsec/profiles.yaml",
            "console_path": f"{folder}/console.yaml",
        }
        config = {
            "common": {"daemonize": False, "log_media": "stdout", "log_level": "info"},
            "config_paths": {"config_dir": folder, "data_dir": folder, "hub_dir": folder},
            "db_config": {"type": "sqlite", "db_path": str(self.database), "use_wal": True},
            "api": {"server": server},
            "prometheus": {"enabled": False},
        }
        self.config.write_text(yaml.safe_dump(config))

    def _cscli(self, *args: str) -> str:
        return run([PACKAGE / "usr/bin/cscli", "-c", self.config, *args], cwd=self.folder, env={}).stdout.strip()

    def add_bouncer(self, name: str) -> dict[str, str]:
        """The headers of a new bouncer."""
        return {**AGENT, "X-Api-Key": self._cscli("bouncers", "add", name, "--output", "raw")}

    def _insert(self, addresses: list[str]) -> None:
        """Bans the first through the API, and copies its row for the others, which is many times as fast."""
        fetch(self.report(addresses[0]))
        same = """created_at, updated_at, until, scenario, type, start_suffix, end_suffix, ip_size, scope, origin,
            simulated, alert_decisions"""
        with closing(sqlite3.connect(self.database, timeout=30)) as database:
            database.execute("PRAGMA cache_size = -1000000")
            (model,) = database.execute("SELECT MAX(id) FROM decisions").fetchone()
            database.executemany(
                f"""INSERT INTO decisions (value, start_ip, end_ip, {same})
                SELECT ?1, ?2, ?2, {same} FROM decisions WHERE id = ?3""",
                ((it, int.from_bytes(socket.inet_aton(it)) - ADDRESS_OFFSET, model) for it in addresses[1:]),
            )
            database.commit()
            # Or CrowdSec's next request would pay for these writes.
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        os.sync()
        self.expected.staying.update(addresses)

    def stored(self) -> int:
        with closing(sqlite3.connect(self.database, timeout=30)) as database:
            return int(database.execute("SELECT COUNT(*) FROM decisions").fetchone()[0])

    def batch(self, addresses: list[str]) -> Request:
        """One alert with a ban for each address, which is far faster than an alert for each."""
        now = data.timestamp(time.time())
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

    def catch_up(self, address: str) -> None:
        """Its list is its database."""

    def pull(self) -> Request:
        return Request(self.port, "/v1/decisions/stream?startup=true", self.bouncer)

    def entries(self, pulled: Reply) -> list[str]:
        return [decision["value"] for decision in pulled.json()["new"] or []]

    def changes(self, bouncer: dict[str, str]) -> Request:
        """The decisions since this bouncer last asked."""
        return Request(self.port, "/v1/decisions/stream", bouncer)


@contextmanager
def beside_crowdsec(irdb: Product) -> Iterator[list[Product]]:
    if irdb.session.with_peer:
        with CrowdSec(irdb.session) as peer:
            yield [irdb, peer]
    else:
        yield [irdb]
