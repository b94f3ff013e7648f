"""The example pull scripts, each with the program that it feeds."""

import json
import re
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from clients import servers
from harness import Process, wait_until
from harness.lab import EXAMPLES, FAMILIES, Handler, Host, Visitor

FIREWALL_SCRIPTS = ("nftables", "iptables-ipset")
SCRIPTS = (*FIREWALL_SCRIPTS, "nginx", "haproxy")
LISTS = {
    "nftables": "/var/lib/irdb/blocklist.nft",
    "iptables-ipset": "/var/lib/irdb/blocklist.ipset",
    "nginx": "/etc/nginx/irdb-blocklist.geo",
    "haproxy": "/etc/haproxy/irdb-blocklist.acl",
}
DUMPS = {"nftables": "nft --json list ruleset", "iptables-ipset": "ipset save"}
# What nftables.sh --follow keeps in each set, to notice when one is emptied.
MARKERS = ("255.255.255.255", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff")


def fixed_list(entries: Sequence[str]) -> type[Handler]:
    """Answers a firewall's script in IRDB's place, with entries that IRDB itself would never list, such as loopback."""
    ipset, nftables = [], ["add table inet irdb"]
    for family in FAMILIES:
        own = [entry for entry in entries if (":" in entry) == (family == 6)]
        name, spare = f"irdb_v{family}", f"irdb_t{family}"
        kind = f"hash:net family {'inet' if family == 4 else 'inet6'} maxelem 16777216 -exist"
        ipset += [f"create {name} {kind}", f"create {spare} {kind}", *(f"add {spare} {entry}" for entry in own)]
        ipset += [f"swap {spare} {name}", f"destroy {spare}"]
        nftables += [f"add set inet irdb {name} {{ type ipv{family}_addr; flags interval; }}"]
        nftables += [f"add element inet irdb {name} {{", *(f"{entry}," for entry in own), "}"]
    formats = {"text": entries, "ipset": ipset, "nftables": nftables}

    class FixedList(Handler):
        def do_GET(self) -> None:
            if "/changes" in self.path:
                return self.answer(200, b'{"cursor":"c","reset":false,"add":[],"remove":[]}')
            [wanted] = parse_qs(urlsplit(self.path).query)["format"]
            body = "".join(f"{line}\n" for line in formats[wanted])
            self.answer(200, body.encode(), {"X-Blocklist-Entries": str(len(entries)), "X-Blocklist-Cursor": "c"})

    return FixedList


class Consumer:
    """Sets `name` up on `host` in the manual's order: one pull, then the configuration that names the list."""

    def __init__(self, name: str, host: Host, url: str, token: str) -> None:
        self.name = name
        self.host = host
        self.haproxy: Process | None = None
        self.list = host.path(LISTS[name])
        # What cron gives a job.
        self.env = {"PATH": "/usr/bin:/bin", "IRDB_URL": url, "IRDB_TOKEN": token}
        if name == "nginx":
            servers.nginx(host)
            self.pull()
            host.install("consumers/nginx-blocklist.conf", "/etc/nginx/conf.d/site.conf")
            host.run("nginx", "-s", "reload")
        elif name == "haproxy":
            self.pull(IRDB_RELOAD="true")
            host.install("consumers/haproxy.cfg", "/etc/haproxy/haproxy.cfg")
            # No systemd runs on the host. This is what its unit does to reload.
            self.haproxy = servers.haproxy(host)
            self.env["IRDB_RELOAD"] = f"echo >>/run/reloads && kill -USR2 {self.haproxy.pid}"

    def attempt(self, **env: str) -> subprocess.CompletedProcess[str]:
        if self.haproxy:
            wait_until(self.haproxy_takes_signals, "HAProxy to finish reloading")
        return self.host.run(EXAMPLES / f"consumers/{self.name}.sh", env=self.env | env, check=False)

    def haproxy_takes_signals(self) -> bool:
        """Its master ignores a reload that comes during the last one."""
        assert self.haproxy
        reloads = self.host.path("/run/reloads")
        loads = 1 + (reloads.stat().st_size if reloads.exists() else 0)
        if self.haproxy.output().count("Loading success") < loads:
            return False
        caught = Path(f"/proc/{self.haproxy.pid}/status").read_text().split("SigCgt:")[1].split()[0]
        return bool(int(caught, 16) >> (signal.SIGUSR2 - 1) & 1)

    def pull(self, **env: str) -> None:
        """A good run is silent, so that cron sends no mail."""
        done = self.attempt(**env)
        assert (done.returncode, done.stdout, done.stderr) == (0, "", "")

    def start_follower(self, **env: str) -> Process:
        """With no more capabilities than its systemd unit gives it."""
        unit = (EXAMPLES / f"consumers/irdb-{self.name}.service").read_text()
        kept = re.findall(r"\bCAP_(\w+)", unit)
        bounds = [f"--bounding-set=-all,+{',+'.join(kept).lower()}"] if kept else []
        command = [*self.host.prefix, "setpriv", *bounds, f"{EXAMPLES}/consumers/{self.name}.sh", "--follow"]
        log = self.host.folder / f"follower{len(list(self.host.folder.glob('follower*')))}.log"
        settings = self.env | {"IRDB_RELOAD_GAP_SECONDS": "1"}
        if self.haproxy:
            # On a busy machine so short a gap is not enough, so the reload waits as `haproxy_takes_signals` does.
            loaded = f"[ $(grep -c 'Loading success' {self.haproxy.log}) -gt $(cat /run/reloads 2>&- | wc -l) ]"
            caught = f"0x$(sed -n 's/^SigCgt:.*\\(....\\)$/\\1/p' /proc/{self.haproxy.pid}/status)"
            listens = f"[ $(({caught} >> {signal.SIGUSR2 - 1} & 1)) = 1 ]"
            settings["IRDB_RELOAD"] = f"until {loaded} && {listens}; do sleep 0.1; done; {settings['IRDB_RELOAD']}"
        follower = Process(command, log, env=settings | env)
        self.host.cleanup.callback(lambda: print(f"--- {log}\n{follower.output()[-3000:]}"))
        self.host.cleanup.callback(follower.kill)
        return follower

    def follow(self, **env: str) -> Process:
        """Starts a follower, and waits for its first list."""
        follower = self.start_follower(**env)
        follower.wait_ready(lambda: "loaded the list" in follower.output())
        return follower

    def followed_entries(self) -> set[str]:
        """What a firewall's follower has put in the kernel, spelt as in the list."""
        return self.entries_in(self.host.run(*DUMPS[self.name].split()).stdout)

    def entries_in(self, dump: str) -> set[str]:
        if self.name == "iptables-ipset":
            return set(re.findall(r"^add irdb_v[46] (\S+)", dump, re.MULTILINE))
        entries = set()
        for item in json.loads(dump)["nftables"]:
            if (name := item.get("set", {}).get("name", "")).startswith(("v4_", "v6_")):
                suffix = "" if name in ("v4_32", "v6_128") else f"/{name[3:]}"
                entries |= {first + suffix for first in item["set"].get("elem", []) if first not in MARKERS}
        return entries

    def refuses(self, visitor: Visitor) -> bool:
        return visitor.is_dropped() if self.name in FIREWALL_SCRIPTS else self.comes_to(403, visitor)

    def admits(self, visitor: Visitor) -> bool:
        return visitor.gets_through() if self.name in FIREWALL_SCRIPTS else self.comes_to(200, visitor)

    def comes_to(self, status: int, visitor: Visitor) -> bool:
        """A web server reloads in the background."""
        return wait_until(lambda: visitor.statuses() == {status}, f"{self.name} to answer {status}")
