"""What the benchmark needs of a server, whichever product it is."""

import itertools
import os
import re
import shutil
import signal
import time
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Self

from bench import data
from bench.expected import ExpectedList
from bench.load import Reply, Request
from bench.session import Session, say
from harness import Process, run

JSON = {"Content-Type": "application/json"}
READ_AT_ONCE = 1 << 16


class Product(ABC):
    """Serves inside a `with`. Leaving it ends the server and removes `folder`."""

    # The name of its figure in a part's result.
    figure: ClassVar[str]
    # The connection count at which it takes single reports fastest.
    report_connections: ClassVar[int]
    batches_in_a_turn: ClassVar[int]
    database: Path

    def __init__(self, session: Session, name: str) -> None:
        self.session = session
        self.process: Process | None = None
        self.expected = ExpectedList()
        self._newcomers = data.newcomers()
        self.folder = session.folder / name
        self.folder.mkdir()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def report(self, address: str = "{ip}") -> Request: ...

    @abstractmethod
    def batch(self, addresses: list[str]) -> Request: ...

    @abstractmethod
    def catch_up(self, address: str) -> None:
        """Returns once its list has this address, which was the last to be reported."""

    @abstractmethod
    def stored(self) -> int:
        """How many reports are in the database's own file."""

    @abstractmethod
    def pull(self) -> Request: ...

    @abstractmethod
    def entries(self, pulled: Reply) -> list[str]: ...

    def record(self, value: float, remark: object = "") -> None:
        self.session.record(self.figure, value, remark)

    def expect_whole(self, pulled: Reply) -> None:
        self.expected.check(f"the list of {self.folder.name}", self.entries(pulled), pulled.asked, pulled.answered)

    def newcomers(self, count: int) -> list[str]:
        """Addresses that it has never seen. The caller gets them listed, and from then on each list must have them."""
        addresses = list(itertools.islice(self._newcomers, count))
        self.expected.staying.update(addresses)
        return addresses

    def send_signal(self, number: signal.Signals) -> None:
        assert self.process
        self.process.popen.send_signal(number)

    def cache_database(self) -> None:
        """Some virtual machines drop a file from memory within minutes, however much of that is free."""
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

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException as failure:
            self.__exit__(None, failure)
            raise
        return self

    def __exit__(self, _: object, failure: BaseException | None, *__: object) -> None:
        """Shows the server's first complaints, since its log goes with the folder."""
        if self.process:
            if failure and not self.process.running and self.process.popen.returncode:
                failure.add_note(f"the server exited with status {self.process.popen.returncode}")
            self.process.kill()
            grep = ["grep", "-Ei", "--max-count=5", r"\b(WARN|ERROR|panicked)\b", str(self.process.log)]
            if complaints := run(grep, check=False).stdout:
                say(f"The server in {self.folder.name} logged:\n{complaints}")
        shutil.rmtree(self.folder)
