"""Containers that stand for Debian servers, with a real systemd, journald and sshd."""

import json
import os
import secrets
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from harness import ROOT, binary, run, wait_until
from shipping.checkout import BUILD_TIMEOUT

PACKAGES = "systemd dbus openssh-server python3-apt nftables ca-certificates"
# The container is not privileged, so its systemd cannot change this machine's kernel settings or devices.
BOOT = f"""
    apt-get update -qq && apt-get install -qq --no-install-recommends {PACKAGES} >/dev/null
    mount -t tmpfs tmpfs /sys/fs/cgroup
    mkdir /sys/fs/cgroup/systemd
    mount -t cgroup -o none,name=systemd cgroup /sys/fs/cgroup/systemd || mount -t cgroup2 cgroup2 /sys/fs/cgroup
    exec /lib/systemd/systemd
"""


def create_network(cleanup: ExitStack, *options: str) -> tuple[str, str]:
    """Returns the name of a new Docker network, and this machine's address on it."""
    name = f"irdb-agent-{secrets.token_hex(4)}"
    run(["docker", "network", "create", *options, name])
    cleanup.callback(run, ["docker", "network", "rm", name])
    return name, json.loads(run(["docker", "network", "inspect", name]).stdout)[0]["IPAM"]["Config"][0]["Gateway"]


def package_agent(clone: Path) -> Path:
    """Makes the agent's .deb from the binary that the tests use."""
    env = os.environ | {"IRDB_BIN_DIR": str(binary("irdb-agent").parent)}
    return clone / run(["scripts/package-agent"], cwd=clone, env=env).stdout.strip()


class Container:
    """`extra` are further options of `docker run`. Calling a container runs shell commands in it, as root."""

    def __init__(self, cleanup: ExitStack, network: str, *extra: str) -> None:
        bases = run([ROOT / ".ci/stand-in-images", "--prepare"], timeout=BUILD_TIMEOUT).stdout
        image = dict(line.split("=") for line in bases.split())["IRDB_RUNTIME_IMAGE"]
        options = ["--cap-add=SYS_ADMIN", "--cap-add=NET_ADMIN", "--cap-add=DAC_READ_SEARCH", "--cgroupns=private"]
        options += ["--security-opt=apparmor=unconfined", "--tmpfs=/run", "--env=container=docker", "--tty"]
        options += ["--env=DEBIAN_FRONTEND=noninteractive", f"--network={network}", *extra]
        self.name = run(["docker", "run", "--detach", *options, image, "sh", "-ec", BOOT]).stdout.strip()
        cleanup.callback(run, ["docker", "rm", "--force", self.name])
        cleanup.callback(self._print_logs)
        self.address = self("hostname -I").split()[0]

    def __call__(self, command: str, stdin: str = "", check: bool = True) -> str:
        return run(["docker", "exec", "-i", self.name, "sh", "-ec", command], stdin=stdin, check=check).stdout

    def wait_booted(self) -> Self:
        wait_until(lambda: "active" in self("systemctl is-active ssh", check=False).split(), "systemd", BUILD_TIMEOUT)
        return self

    def _print_logs(self) -> None:
        print(run(["docker", "logs", self.name]).stdout[-3000:], self("journalctl -n 40", check=False))
