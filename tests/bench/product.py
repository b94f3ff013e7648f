"""What the benchmark needs of a server, whichever product it is."""

import itertools
import os
import re
import shutil
import signal
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Self, TypeVar

from bench import data
from bench.expected import ExpectedList
from bench.load import Load, Reply, Request, fetch, run_wrk
from bench.session import Session, expect, say
from harness import Process, run

JSON = {"Content-Type": "application/json"}
READ_AT_ONCE = 1 << 16


class Product(ABC):
    """Serves inside a `with`. Leaving it ends the server and removes `folder`."""

    # The connection counts to try checks at.
    check_connections: ClassVar[tuple[int, ...]]
    # The connection count at which it takes single reports fastest.
    report_connections: ClassVar[int]
    # Whether it has lists apart from its database, which could fall behind the reports.
    keeps_lists: ClassVar[bool] = False
    # Whether it stores a report once if the same bytes come twice, as they do when wrk draws an address again.
    drops_repeats: ClassVar[bool] = False

    def __init__(self, session: Session, name: str) -> None:
        self.session = session
        self.name = name
        self.expected = ExpectedList()
        self._newcomers = data.newcomers()
        self.folder = session.folder / self.name
        self.folder.mkdir()

    @property
    @abstractmethod
    def process(self) -> Process | None: ...

    @property
    @abstractmethod
    def database(self) -> Path | None:
        """Its SQLite file, if it has one."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def report(self, address: str = "{ip}") -> Request: ...

    @abstractmethod
    def batch(self, addresses: list[str]) -> Request: ...

    @abstractmethod
    def expect_accepted(self, count: int, reply: Reply) -> None:
        """`reply` is to a batch of so many."""

    @abstractmethod
    def stored(self) -> int:
        """How many reports are in the database's own file."""

    @abstractmethod
    def pull(self) -> Request: ...

    @abstractmethod
    def entries(self, pulled: Reply) -> list[str]: ...

    @abstractmethod
    def check(self, address: str = "{ip}") -> Request: ...

    @abstractmethod
    def is_listed(self, address: str) -> bool: ...

    def record(self, name: str, value: float, remark: object = "") -> None:
        self.session.record(f"{self.name}.{name}", value, remark)

    def newcomers(self, count: int) -> list[str]:
        """Addresses that it has never seen. The caller gets them listed, and from then on each list must have them."""
        addresses = list(itertools.islice(self._newcomers, count))
        self.expected.staying.update(addresses)
        return addresses

    def send_batch(self, addresses: list[str]) -> None:
        self.expect_accepted(len(addresses), fetch(self.batch(addresses)))

    def suspend(self) -> None:
        assert self.process
        os.kill(self.process.pid, signal.SIGSTOP)

    def resume(self) -> None:
        assert self.process
        os.kill(self.process.pid, signal.SIGCONT)

    def cache_database(self) -> None:
        """Some virtual machines drop a file from memory within minutes, however much of that is free."""
        if not self.database:
            return
        for file in self.database.parent.glob(f"{self.database.name}*"):
            with file.open("rb", buffering=0) as reading:
                while reading.read(READ_AT_ONCE):
                    pass

    def _proc(self, file: str) -> str:
        assert self.process
        return Path(f"/proc/{self.process.pid}/{file}").read_text()

    def peak_memory(self) -> float:
        """The most resident memory that the server has had since its start, in MB."""
        return int(re.findall(r"VmHWM:\s*(\d+)", self._proc("status"))[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        user, system = self._proc("stat").rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def settle(self, most_seconds: float = 15) -> None:
        """Waits until the server has finished what the last measurement left it with."""
        deadline = time.monotonic() + most_seconds
        while time.monotonic() < deadline:
            before = self.cpu_seconds()
            time.sleep(0.15)
            if self.cpu_seconds() - before < 0.015:
                return

    def load(self, name: str, request: Request, connections: int, seconds: int, addresses: Path | None = None) -> Load:
        """Records the rate of successes as `name`."""
        cpu = self.cpu_seconds()
        load = run_wrk(request, connections, seconds, addresses)
        self.settle()
        cost = (self.cpu_seconds() - cpu) / max(load.succeeded, 1)
        self.record(name, load.rate, f"{load}, {cost * 1e6:,.0f} µs of CPU each")
        return load

    def load_reports(self, name: str, request: Request, connections: int, seconds: int) -> Load:
        self.expected.admits_wrk = True
        before = self.stored()
        load = self.load(name, request, connections, seconds)
        self.expect_stored(before, load)
        return load

    def expect_stored(self, before: int, *loads: Load) -> None:
        """Each success is a row. The requests that failed, or were under way at a load's end, may be rows too."""
        expect(any(load.succeeded + load.failed for load in loads), f"{self.name} answered no report")
        succeeded, added = sum(load.succeeded for load in loads), self.stored() - before
        most = succeeded + sum(load.failed + load.connections for load in loads)
        least = succeeded - (data.most_repeats(succeeded) if self.drops_repeats else 0)
        expect(least <= added <= most, f"{self.name} accepted {succeeded} reports and stored {added}")

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, failure: object = None, *_: object) -> None:
        if self.process:
            self.process.kill()
            if failure:
                say(f"The end of {self.name}'s log:\n{run(['tail', '-n', '10', self.process.log]).stdout}")
        shutil.rmtree(self.folder)


P = TypeVar("P", bound=Product)
