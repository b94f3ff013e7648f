"""`irdb-agent` and a real sshd, on throwaway hosts."""

import subprocess
from collections.abc import Mapping

from harness import Process, binary, program, wait_until
from harness.lab import ENV, Host, Visitor

SETTINGS = "/etc/irdb/agent.toml"
AUTH_LOG = "/var/log/auth.log"
USER, PASSWORD = "ops", "correct horse"
SSH_OPTIONS = [
    "StrictHostKeyChecking=no",
    "UserKnownHostsFile=/dev/null",
    "NumberOfPasswordPrompts=1",
    "LogLevel=ERROR",
]


class Agent:
    """On a host that has /var/log/auth.log and no systemd."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.process: Process | None = None
        host.run("touch", AUTH_LOG)

    def cli(self, *arguments: str, stdin: str = "", check: bool = True) -> subprocess.CompletedProcess[str]:
        return self.host.run(binary("irdb-agent"), *arguments, stdin=stdin, check=check)

    def join(self, url: str, key: str, name: str, check: bool = True) -> subprocess.CompletedProcess[str]:
        return self.cli("join", "--url", url, "--key-file", "-", "--name", name, stdin=f"{key}\n", check=check)

    def spawn(self) -> Process:
        self.kill()
        self.process = self.host.spawn(str(binary("irdb-agent")), "run")
        return self.process

    def start(self) -> None:
        """Starts it, anew if it is running, and waits until it has a list and follows its logs."""
        progress = self.host.path("/var/lib/irdb-agent/progress.json")
        self.spawn().wait_ready(lambda: "Entries" in (said := self.status()) and "holds no list" not in said)
        wait_until(progress.exists)

    def kill(self) -> None:
        if self.process:
            self.process.kill()

    def status(self) -> str:
        return self.cli("status", check=False).stdout

    def edit(self, changes: Mapping[str, str]) -> None:
        text = self.host.path(SETTINGS).read_text()
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        self.host.path(SETTINGS).write_text(text)

    def log(self, text: str, path: str = AUTH_LOG) -> None:
        with self.host.path(path).open("a") as log:
            log.write(text)


def start_sshd(host: Host) -> None:
    """It takes USER with PASSWORD."""
    host.run("mkdir", "/run/sshd")
    host.run("useradd", "--no-log-init", "--home-dir", "/", USER)
    host.run("chpasswd", stdin=f"{USER}:{PASSWORD}")
    host.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "/run/host-key")
    host.spawn(program("sshd"), "-D", "-f", "/dev/null", "-h", "/run/host-key", "-E", AUTH_LOG)
    wait_until(lambda: "listening" in host.path(AUTH_LOG).read_text())


def ssh(visitor: Visitor, user: str, password: str, address: str, command: str = "true") -> subprocess.Popen[str]:
    """Starts a login, with pipes to the command."""
    askpass = visitor.folder / "askpass"
    askpass.write_text('#!/bin/sh\necho "$TYPED"\n')
    askpass.chmod(0o755)
    env = ENV | {"SSH_ASKPASS": str(askpass), "SSH_ASKPASS_REQUIRE": "force", "TYPED": password}
    options = [f"-o{option}" for option in (*SSH_OPTIONS, "ConnectTimeout=20")]
    login = [*visitor.prefix, "ssh", "-F", "/dev/null", *options, "-l", user, address, command]
    session = subprocess.Popen(login, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    visitor.cleanup.enter_context(session)
    visitor.cleanup.callback(session.kill)
    return session
