"""`irdb-agent` beside CrowdSec's agent and firewall bouncer, each on a small network of throwaway hosts."""

import itertools
import re
import secrets
import statistics
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, redirect_stdout
from io import StringIO
from pathlib import Path

import yaml

from bench import data
from bench.databases import Filled
from bench.scoring import MAIN_POLICY
from bench.session import Session, expect, is_isolated
from harness import Api, Client, Process, binary, program, run, wait_until
from harness.agents import AUTH_LOG, Agent
from harness.crowdsec import LOCAL_API_PORT, Engine, start_bouncer
from harness.lab import SERVER, Application, Host, Visitor

ENTRIES, CONNECTIONS, GUESSERS = 100_000, 10_000, 500
# Enough for either product to ban.
GUESSES = 6
# In seconds. They spread the attacks over the ten seconds between a bouncer's polls.
PAUSES = (0, 2, 4, 6, 8)
LOADS = 3


class Fleet(ABC):
    """A server, a host whose log is attacked, and a host that only blocks."""

    suffix: str

    def __init__(self, session: Session, cleanup: ExitStack) -> None:
        folder = session.folder / type(self).__name__
        folder.mkdir()
        self.server = Host(folder / "server", cleanup)
        self.server.run("ip", "link", "add", "lan", "address", "02:00:00:00:00:01", "type", "bridge")
        self.server.configure("lan", SERVER)
        cleanup.enter_context(self.server.entered())
        self.attacked, self.other = Visitor(self.server, 11), Visitor(self.server, 12)
        self.other.serve(Application, 3000)
        self.pids = itertools.count(1000)

    @abstractmethod
    def start(self, listed: list[str]) -> list[Process]:
        """Returns what one host needs running to both report and block."""

    @abstractmethod
    def is_banned(self, address: str) -> bool:
        """On the server."""

    def connection(self, address: str) -> str:
        pid = next(self.pids)
        start, source = f"{time.strftime('%b %e %H:%M:%S')} web sshd[{pid}]:", f"{address} port {pid}"
        return (
            f"{start} Invalid user guest{pid} from {source}\n"
            f"{start} Received disconnect from {source}:11: Bye Bye [preauth]\n"
            f"{start} Disconnected from invalid user guest{pid} {source} [preauth]\n"
        )

    def log(self, addresses: list[str]) -> float:
        """Logs a failed login from each, in one write, and returns the time just before that."""
        text = "".join(map(self.connection, addresses))
        with self.attacked.path(AUTH_LOG).open("a") as log:
            started = time.perf_counter()
            log.write(text)
        return started

    def time_to_drop(self, number: int, pause: float) -> float:
        attacker = Visitor(self.server, number)
        expect(attacker.connects(4, 30, self.other.ip), "the attacker was dropped before its attack")
        time.sleep(pause)
        started = self.log([attacker.ip[4]] * GUESSES)
        while True:
            tried = time.perf_counter()
            if not attacker.connects(4, 0.5, self.other.ip):
                return tried - started
            time.sleep(0.005)

    def lines_per_second(self, connections: int) -> float:
        guessers = [f"45.{number // 250}.0.{number % 250 + 1}" for number in range(GUESSERS)]
        last = "198.51.100.1"
        addresses = [*itertools.islice(itertools.cycle(guessers), connections), *[last] * GUESSES]
        started = self.log(addresses)
        while not self.is_banned(last):
            time.sleep(0.02)
        return 3 * len(addresses) / (time.perf_counter() - started)


class IrdbFleet(Fleet):
    suffix = ""

    def start(self, listed: list[str]) -> list[Process]:
        api = Api(self.server.folder / "api", env={"API_RATE_LIMIT_PER_SECOND": ""}, host=SERVER[4])
        self.server.cleanup.callback(api.kill)
        api.migrate().start()
        api.admin.call("POST", "/manual-blocks/import?force=true", data="\n".join(listed))
        self.consumer = api.client(api.consumer_token("bench", "moderate"))
        key = api.admin.call("POST", "/join-keys", {"name": "bench", "policy_id": 2, "hourly_limit": None})["key"]
        agents = [Agent(self.attacked), Agent(self.other)]
        for number, agent in enumerate(agents):
            agent.join(api.url, key, f"host-{number}")
            agent.start()
        return [it for it in [agents[0].process] if it]

    def is_banned(self, address: str) -> bool:
        return bool(self.consumer.call("GET", f"/api/v1/check?ip={address}")["listed"])


class CrowdsecFleet(Fleet):
    suffix = "_baseline"

    def start(self, listed: list[str]) -> list[Process]:
        server, password, url = Engine(self.server), secrets.token_hex(16), f"http://{SERVER[4]}:{LOCAL_API_PORT}"
        settings = self.server.path("/etc/crowdsec/config.yaml")
        config = yaml.safe_load(settings.read_text())
        config["api"]["server"]["listen_uri"] = f"0.0.0.0:{LOCAL_API_PORT}"
        settings.write_text(yaml.safe_dump(config))
        key = server.start_local_api(password)
        for some in data.chunks(listed, 10_000):
            self.server.path("/run/bans.csv").write_text("value\n" + "\n".join(some))
            server.cscli("decisions", "import", "--input", "/run/bans.csv")
        self.bouncer = Client(url)
        self.bouncer.headers.update({"X-Api-Key": server.cscli("bouncers", "add", "bench", "-o", "raw").stdout.strip()})

        engine = Engine(self.attacked)
        engine.point_at(url, password)
        bouncer = start_bouncer(self.other, "firewall", url, key, mode="nftables", update_frequency="10s")
        # This version rereads its whole set for each 200 addresses that it adds, so its start takes minutes.
        bouncer.wait_ready(lambda: f"{len(listed)} decisions added" in bouncer.output(), 1500)
        return [engine.start_agent(), bouncer]

    def is_banned(self, address: str) -> bool:
        return bool(self.bouncer.call("GET", f"/v1/decisions?ip={address}"))


def _resident_megabytes(process: Process) -> float:
    return int(re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) * 1024 / 1e6


def beside_crowdsec(session: Session) -> None:
    listed = data.addresses(session.scaled(ENTRIES))
    for kind in (IrdbFleet, CrowdsecFleet) if session.with_peer else (IrdbFleet,):
        # The hosts print their programs' logs as they end, and standard output is for the tables.
        with redirect_stdout(StringIO()), ExitStack() as cleanup:
            fleet: Fleet = kind(session, cleanup)
            processes = fleet.start(listed)
            times = [fleet.time_to_drop(number, pause) for number, pause in enumerate(PAUSES, 60)]
            session.record(f"drop{fleet.suffix}", statistics.median(times), [round(it, 3) for it in times])
            sizes = [round(_resident_megabytes(process), 1) for process in processes]
            session.record(f"memory{fleet.suffix}", sum(sizes), sizes)
            session.record(f"lines{fleet.suffix}", fleet.lines_per_second(session.scaled(CONNECTIONS)))


def load_of_a_million(irdb: Filled) -> None:
    """From the start of an agent with no saved list until the kernel drops by the whole list."""
    expect(is_isolated(), "the firewall is only changed in a network namespace of its own, and none could be made")
    nft, settings, times = program("nft"), irdb.folder / "agent.toml", []
    tokens = f"reporter_token = '{irdb.tokens['reporter']}'\nconsumer_token = '{irdb.tokens[MAIN_POLICY]}'\n"
    for number in range(LOADS):
        settings.write_text(f"url = '{irdb.api.url}'\nstate_dir = '{irdb.folder}/agent-{number}'\n{tokens}")
        with ExitStack() as cleanup:
            cleanup.callback(run, [nft, "flush", "ruleset"])
            asked, started = time.time(), time.perf_counter()
            command: list[str | Path] = [binary("irdb-agent"), "--config", settings, "run"]
            agent = cleanup.enter_context(Process(command, irdb.folder / "agent.log"))
            wait_until(lambda: "chain" in run([nft, "list", "chains"]).stdout, "the list to be loaded")
            times.append(time.perf_counter() - started)
            size = _resident_megabytes(agent)
            agent.stop()
            if number == 0:
                stopped = time.time()
                sets = re.findall(r"set listed_v4_(\d+)_\w+ \{[^{}]*\{([^}]*)", run([nft, "list", "ruleset"]).stdout)
                entries = [
                    f"{it}/{bits}".removesuffix("/32") for bits, text in sets for it in re.findall(r"[\d.]+", text)
                ]
                irdb.expected.check("the firewall", entries, asked, stopped)
    irdb.record(statistics.median(times), f"{[round(it, 2) for it in times]}, and the agent took {size:.0f} MB")
