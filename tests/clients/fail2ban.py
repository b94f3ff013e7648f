"""Debian's fail2ban on a throwaway host."""

import itertools
from datetime import UTC, datetime

from harness.lab import Host

DATABASE = "/var/lib/fail2ban/fail2ban.sqlite3"


class Server:
    """With no bans and an empty log of logins. Nothing runs until `start()`."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.pids = itertools.count(1000)
        host.run("sh", "-c", f"rm -f {DATABASE} /var/log/fail2ban.log; : >/var/log/auth.log")

    def start(self) -> None:
        starts = self.log().count("Jail 'sshd' started")
        self.process = self.host.spawn("fail2ban-server", "-xf", "start")
        self.process.wait_ready(lambda: self.log().count("Jail 'sshd' started") > starts)

    def log(self) -> str:
        path = self.host.path("/var/log/fail2ban.log")
        return path.read_text(errors="replace") if path.exists() else ""

    def fail_logins(self, ip: str, user: bytes = b"admin") -> None:
        # fail2ban takes lines with one process id for one connection, and gives them all the first line's address.
        line = f"{datetime.now(UTC).isoformat()} web sshd[{next(self.pids)}]: Failed password for invalid user "
        with self.host.path("/var/log/auth.log").open("ab") as log:
            log.write((line.encode() + user + f" from {ip} port 50000 ssh2\n".encode()) * 5)
