"""CrowdSec's Local API, from Debian's unpacked package, with no way to call out."""

import os
import re
import secrets
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import yaml

from bench.local_api import LocalApi
from bench.session import Session, is_isolated
from harness import ROOT, Process, free_port, port_is_open, run

PACKAGE = ROOT / "target/crowdsec"
# It stores an address as a signed number, less this.
ADDRESS_OFFSET = 2**63 - 1


def version() -> str:
    number = re.findall(r"version: v([\d.]+)", run([PACKAGE / "usr/bin/crowdsec", "-version"]).stderr)[0]
    return f"CrowdSec {number}"


class CrowdSec(LocalApi):
    check_connections = (1, 2, 4)
    report_connections = 1

    def __init__(self, session: Session) -> None:
        super().__init__(session, "crowdsec", free_port())
        self.config = self.folder / "config.yaml"
        self._process: Process | None = None

    @property
    def process(self) -> Process | None:
        return self._process

    @property
    def database(self) -> Path:
        return self.folder / "crowdsec.db"

    def start(self) -> None:
        assert is_isolated(), "CrowdSec only runs in a network namespace with nothing but loopback"
        self._configure()
        password = secrets.token_hex(16)
        self._cscli("machines", "add", "bench", "--password", password, "--file", f"{self.folder}/credentials.yaml")
        self.bouncer = self.add_bouncer("bench")
        command = [str(PACKAGE / "usr/bin/crowdsec"), "-c", str(self.config), "-no-cs"]
        self._process = Process(command, self.folder / "crowdsec.log", cwd=self.folder, env={})
        self._process.wait_ready(lambda: port_is_open(self.port))
        self.log_in(password)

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

    def new_key(self, name: str) -> str:
        return self._cscli("bouncers", "add", name, "--output", "raw")

    def insert(self, addresses: list[str]) -> None:
        """Bans the first through the API, and copies its row for the others, which is many times as fast."""
        self.send_batch(addresses[:1])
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
