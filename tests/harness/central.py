"""IRDB on a host of its own, and another machine on which its set-up texts are pasted."""

import itertools
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness import Api, Process, Ui, wait_until
from harness.front import Front
from harness.guides import Guides, with_new_token
from harness.lab import Host, Visitor, addresses

ARRANGEMENTS = ("direct", "proxied")
ADDRESSES = addresses(10)
# No systemd runs on a host. This notes what it was asked, and the test then does that.
SYSTEMCTL = '#!/bin/sh\necho "$*" >>/run/systemctl.log\n'


class Central:
    """An API behind the recommended proxy, and a UI for each way of reaching it. Tests share it, one at a time."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        self.host = Host(folder / "host", cleanup)
        self.host.run("ip", "link", "add", "lan", "address", "02:00:00:00:00:10", "type", "bridge")
        self.host.run("ip", "link", "set", "lan", "type", "bridge", "mcast_snooping", "0")
        self.host.configure("lan", ADDRESSES)
        self.numbers = itertools.count(20)
        with self.host.entered():
            self.api = Api(folder / "api", env={"TRUSTED_PROXIES": ADDRESSES[4]}, host=ADDRESSES[4])
            cleanup.callback(self.api.kill)
            self.api.migrate().start()
            self.api.reporter_token("pasted")
            self.api.consumer_token("pasted")
            self.front = Front(self.host, ADDRESSES[4], self.api)
            self.browsers = {}
            for arrangement, url in zip(ARRANGEMENTS, (self.api.url, self.front.url), strict=True):
                ui = Ui(folder / arrangement, self.api, {"API_PUBLIC_URL": url})
                cleanup.callback(ui.kill)
                self.browsers[arrangement] = ui.start().signed_in()

    def connect(self, server: Host) -> None:
        """Joins the server's network until the test ends."""
        server.run("ip", *f"link add central up master lan type veth peer name port netns {self.host.pid}".split())
        server.cleanup.callback(server.run, "ip", "link", "delete", "central")
        self.host.run("ip", "-batch", "-", stdin="link set port up master lan\nneighbour flush all")
        self.front.introduce_to(server)
        wait_until(lambda: self.api.client().get("/healthz", timeout=0.2).ok, "the link")

    def guides(self, arrangement: str, kind: str) -> Guides:
        with self.host.entered():
            return with_new_token(self.browsers[arrangement], f"{kind}s/1")

    def admin(self, method: str, path: str, body: object = None) -> Any:
        with self.host.entered():
            return self.api.admin.call(method, path, body)

    def report(self, visitor: Visitor) -> None:
        with self.host.entered():
            for ip in visitor.ip.values():
                self.api.report(ip)

    def reports(self, ip: str) -> Any:
        return self.admin("GET", f"/ips/{ip}/reports")["items"]


class Machine:
    """The server, which has no copy of IRDB's files and knows only what the UI shows in `arrangement`."""

    def __init__(self, host: Host, central: Central, arrangement: str) -> None:
        self.host = host
        self.central = central
        self.arrangement = arrangement
        self.env = {"PATH": "/run/bin:/usr/sbin:/usr/bin:/sbin:/bin"}
        central.connect(host)
        host.run("mkdir", "--parents", "/run/bin", "/run/systemd/system")
        host.path("/run/bin/systemctl").write_text(SYSTEMCTL)
        host.path("/run/bin/systemctl").chmod(0o755)
        host.path("/run/systemctl.log").touch()

    def texts(self, kind: str, guide: str) -> list[str]:
        return self.central.guides(self.arrangement, kind)[guide]

    def paste(self, text: str, *, shell: str = "bash", check: bool = True) -> subprocess.CompletedProcess[str]:
        return self.host.run(shell, stdin=text + "\n", env=self.env, check=check)

    def asked_of_systemd(self) -> list[str]:
        return self.host.path("/run/systemctl.log").read_text().splitlines()

    def new_address(self) -> str:
        return addresses(next(self.central.numbers))[4]

    def visitor(self, *, listed: bool = False) -> Visitor:
        """With addresses that no earlier test has reported."""
        visitor = Visitor(self.host, next(self.central.numbers))
        assert visitor.gets_through()
        if listed:
            self.central.report(visitor)
        return visitor

    def follow(self, text: str) -> tuple[Visitor, Visitor]:
        """Pastes a follower's text and runs its unit. Returns a visitor that is listed after that, and one that is not.

        The list's file is the caller's to wait for.
        """
        self.paste(text)
        *_, reread, enable, restart = self.asked_of_systemd()
        name = restart.removeprefix("restart ")
        assert (reread, enable) == ("daemon-reload", f"enable {name}")
        follower = self._start_unit(name)
        follower.wait_ready(lambda: "loaded the list" in follower.output())
        return self.visitor(listed=True), self.visitor()

    def wait_for(self, visitor: Visitor, path: str) -> None:
        """Until the list at `path` has both its addresses."""
        wanted = set(visitor.ip.values())
        wait_until(lambda: wanted <= set(re.split(r"[\s,]", self.host.path(path).read_text())), f"{wanted} in {path}")

    def _start_unit(self, name: str) -> Process:
        unit = dict(re.findall(r"^(\w+)=(.*)", self.host.path(f"/etc/systemd/system/{name}.service").read_text(), re.M))
        settings = self.host.path(unit["EnvironmentFile"])
        assert settings.stat().st_mode & 0o777 == 0o600
        env = self.env | variables(settings.read_text()) | {"IRDB_RELOAD_GAP_SECONDS": "1"}
        return self.host.spawn(*unit["ExecStart"].split(), env=env)


def variables(text: str) -> dict[str, str]:
    return dict(line.split("=", 1) for line in text.splitlines())
