"""IRDB through CrowdSec's protocol, doing the work that CrowdSec itself is timed on."""

from pathlib import Path

from bench import compared, following, intake
from bench.filled import Filled
from bench.irdb import Irdb
from bench.load import fetch
from bench.local_api import LocalApi
from bench.scoring import MAIN_POLICY
from harness import Process

ROUNDS = 3


class IrdbAsLocalApi(LocalApi):
    """Another way in to a server that is running. It shares that server's expected list, and leaves it running."""

    check_connections = Irdb.check_connections
    report_connections = Irdb.report_connections
    keeps_lists = True
    drops_repeats = True

    def __init__(self, irdb: Filled) -> None:
        super().__init__(irdb.session, "protocol", irdb.api.port)
        self.irdb = irdb
        self.expected = irdb.expected

    @property
    def process(self) -> Process | None:
        return self.irdb.process

    @property
    def database(self) -> Path | None:
        return self.irdb.database

    def start(self) -> None:
        self.log_in(self.irdb.tokens["reporter"])
        self.bouncer = self.add_bouncer("bench")

    def new_key(self, name: str) -> str:
        return self.irdb.api.consumer_token(f"bouncer-{name}", MAIN_POLICY)

    def newcomers(self, count: int) -> list[str]:
        return self.irdb.newcomers(count)

    def stored(self) -> int:
        return self.irdb.stored()


def measure(irdb: Filled) -> None:
    server, addresses = IrdbAsLocalApi(irdb), irdb.population.addresses
    server.start()
    compared.checks(server, "check", server.check(), addresses)
    compared.checks(server, "lookup", server.exact_lookup(), addresses)
    pulled = compared.pulls_after(server, "reported", lambda address: fetch(server.report(address)), ROUNDS)
    server.record("pull.bytes", len(pulled.body))
    following.alert_to_bouncer(server)
    server.load_reports("rate.alone", server.report(), 1, irdb.session.seconds)
    intake.rates([server], irdb.session.seconds)
