"""Finding programs, ports and data, and waiting. Whatever is missing fails the test; nothing is skipped."""

import os
import random
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]

T = TypeVar("T")
Command = Sequence[str | Path]

_ports_given: set[int] = set()


def binary(name: str) -> Path:
    """`irdb-api`, `irdb-ui` or `irdb-agent`, from IRDB_BIN_DIR (target/debug unless set)."""
    path = Path(os.environ.get("IRDB_BIN_DIR") or ROOT / "target/debug").resolve() / name
    assert path.is_file(), f"{path} is missing: run `cargo build --workspace`, or set IRDB_BIN_DIR"
    return path


def program(name: str) -> str:
    """The path of an installed program."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")
    assert path, f"{name} is not installed: `scripts/test --all` installs it"
    return path


def sample_data() -> Path:
    """The folder of real feeds and GeoIP test databases."""
    folder = os.environ.get("IRDB_SAMPLE_DATA", "")
    assert folder and Path(folder).is_dir(), "IRDB_SAMPLE_DATA must name the folder that holds feeds/ and geoip/"
    return Path(folder).resolve()


def free_port() -> int:
    """An unused loopback port, below the ephemeral range so that no client takes it while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        if port in _ports_given:
            continue
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        _ports_given.add(port)
        return port


def port_is_open(port: int, host: str = "127.0.0.1") -> bool:
    with socket.socket() as probe:
        probe.settimeout(2)
        return probe.connect_ex((host, port)) == 0


def wait_until(check: Callable[[], T | None], what: str = "the condition", timeout: float = 60) -> T:
    """Polls until `check` returns something true, and returns that. An OSError (requests' too) means "not yet"."""
    deadline = time.monotonic() + timeout
    pause = 0.02
    while True:
        last: object
        try:
            last = result = check()
            if result:
                return result
        except OSError as error:
            last = error
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}; last saw {last!r}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.5)


def run(
    command: Command,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdin: str = "",
    check: bool = True,
    timeout: float = 300,
) -> subprocess.CompletedProcess[str]:
    """Runs a command and captures its output. With `check`, a failure fails the test and shows that output."""
    done = subprocess.run(command, cwd=cwd, env=env, input=stdin, capture_output=True, text=True, timeout=timeout)
    if check:
        assert done.returncode == 0, f"{command} exited {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done
