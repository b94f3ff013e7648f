"""What one run is asked to do, and how a part of it fails."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from harness import ROOT

FULL_SIZE, QUICK_SIZE = 1_000_000, 20_000
# Not in /tmp, which may be in memory.
HOME = ROOT / "target/bench"

_started = time.monotonic()


class WrongAnswer(Exception):
    """A server gave something else than it should, so its figures would mean nothing."""


class TimeIsUp(SystemExit):
    """A SystemExit, because that is what asyncio lets through from wherever it is raised."""


@dataclass
class Session:
    size: int
    with_peer: bool
    folder: Path
    # Those of the part that is running.
    figures: dict[str, float] = field(default_factory=dict)

    def scaled(self, count: int) -> int:
        """`count` in a full run, and less in a quick one."""
        return max(count * self.size // FULL_SIZE, 2)

    def record(self, name: str, value: float, remark: object = "") -> None:
        self.figures[name] = value
        say(f"{name} = {value:,.{0 if value >= 100 else 4}f}  {remark}")


@contextmanager
def time_limit(seconds: int) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TimeIsUp(f"not done within {seconds} s")

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)


def is_isolated() -> bool:
    """Whether this network namespace has no route but loopback's."""
    with open("/proc/net/route") as ipv4, open("/proc/net/ipv6_route") as ipv6:
        devices = {line.split()[0] for line in list(ipv4)[1:]} | {line.split()[-1] for line in ipv6}
    return devices <= {"lo"}


def elapsed() -> float:
    return time.monotonic() - _started


def say(text: str) -> None:
    print(f"[{elapsed():4.0f} s] {text}".rstrip(), file=sys.stderr, flush=True)


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise WrongAnswer(otherwise)
