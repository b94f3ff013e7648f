"""CrowdSec's programs on a throwaway host, with Debian's configuration and a `.local` file beside it."""

from collections.abc import Mapping
from pathlib import Path
from subprocess import CompletedProcess

import yaml

from harness import Process, port_is_open
from harness.lab import Host
from harness.packages import unpacked

FIREWALL_MODES = ("nftables", "iptables")
# Where Debian's configuration has CrowdSec's own Local API.
LOCAL_API_PORT = 8080
SSH_RULES = {
    "parsers/s00-raw": "syslog-logs",
    "parsers/s01-parse": "sshd-logs",
    "parsers/s02-enrich": "dateparse-enrich",
    "scenarios": "ssh-bf",
}


def _set_up(host: Host, package: str) -> None:
    host.run("cp", "--recursive", unpacked(package) / "etc/crowdsec", "/etc")


def _write(host: Host, path: str, settings: Mapping[str, object]) -> None:
    host.path(path).write_text(yaml.safe_dump(dict(settings)))


def _spawn(host: Host, package: str, *arguments: str) -> Process:
    # So that what an earlier run said is not taken for this one's.
    (host.folder / f"{package}.log").unlink(missing_ok=True)
    return host.spawn(package, *arguments, env={"PATH": f"{unpacked(package)}/usr/bin:/usr/bin:/usr/sbin"})


def _has_reached_the_end(agent: Process, log: str) -> bool:
    """Of a log that holds one byte. The agent skips what is written before then."""
    files = (file.name for file in Path(f"/proc/{agent.pid}/fd").iterdir() if file.readlink() == Path(log))
    return any(Path(f"/proc/{agent.pid}/fdinfo/{file}").read_text().startswith("pos:\t1\n") for file in files)


def start_bouncer(host: Host, kind: str, url: str, token: str, **settings: object) -> Process:
    """`kind` is `firewall` or `custom`. It polls each second, and not each tenth, and logs where the test can see."""
    package = f"crowdsec-{kind}-bouncer"
    config = f"/etc/crowdsec/bouncers/{package}.yaml"
    _set_up(host, package)
    ours = {"api_url": f"{url}/", "api_key": token, "update_frequency": "1s", "log_mode": "stdout"}
    _write(host, f"{config}.local", ours | settings)
    return _spawn(host, package, "-c", config)


class Engine:
    """The `crowdsec` package: the agent, the Local API and `cscli`, with the rules for SSH and no Central API."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.root = unpacked("crowdsec")
        _set_up(host, "crowdsec")
        host.run("mkdir", "--parents", "/var/lib/crowdsec/data")
        host.run("ln", "--symbolic", self.root / "usr/share/crowdsec/hub", "/var/lib/crowdsec/hub")
        host.run("touch", "/etc/crowdsec/online_api_credentials.yaml", "/etc/crowdsec/local_api_credentials.yaml")
        for folder, name in SSH_RULES.items():
            rule = f"/var/lib/crowdsec/hub/{folder}/crowdsecurity/{name}.yaml"
            host.run("mkdir", "--parents", f"/etc/crowdsec/{folder}")
            host.run("ln", "--symbolic", rule, f"/etc/crowdsec/{folder}")

    def cscli(self, *arguments: str, check: bool = True) -> CompletedProcess[str]:
        return self.host.run(self.root / "usr/bin/cscli", *arguments, check=check)

    def point_at(self, url: str, token: str) -> None:
        """As doc/coming-from-crowdsec.md says."""
        _write(self.host, "/etc/crowdsec/local_api_credentials.yaml", {"url": url, "login": "web-1", "password": token})
        self._override({"api": {"server": {"enable": False}}})

    def replay(self, log: Path) -> str:
        """Reads an old log to its end, and returns what the agent said."""
        agent = _spawn(self.host, "crowdsec", "-no-api", "-dsn", f"file://{log}", "-type", "syslog")
        assert agent.popen.wait(20) == 0
        return agent.output()

    def start_agent(self) -> Process:
        """It follows /var/log/auth.log."""
        _write(self.host, "/etc/crowdsec/acquis.yaml", {"filename": "/var/log/auth.log", "labels": {"type": "syslog"}})
        self.host.path("/var/log/auth.log").write_text("\n")
        agent = _spawn(self.host, "crowdsec")
        agent.wait_ready(lambda: _has_reached_the_end(agent, "/var/log/auth.log"))
        return agent

    def start_local_api(self, password: str) -> str:
        """Serves for the machine `web-1`, and returns a bouncer's key."""
        self._override({"db_config": {"use_wal": True}})
        self.cscli("machines", "add", "web-1", "--password", password, "--force")
        key = self.cscli("bouncers", "add", "edge", "--output", "raw").stdout.strip()
        _spawn(self.host, "crowdsec", "-no-cs").wait_ready(lambda: port_is_open(LOCAL_API_PORT))
        return key

    def _override(self, settings: Mapping[str, object]) -> None:
        _write(self.host, "/etc/crowdsec/config.yaml.local", {"common": {"log_media": "stdout"}, **settings})
