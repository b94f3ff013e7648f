"""Sending requests: one at a time with a stopwatch, or many through wrk."""

import http.client
import itertools
import json
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from bench.session import expect
from harness import program

_seeds = itertools.count(1)


@dataclass(frozen=True)
class Request:
    """Under wrk, `{ip}` stands for an address, and `hit` and `miss` are Lua patterns for the bodies that are right."""

    port: int
    path: str
    headers: Mapping[str, str] = field(default_factory=dict)
    body: bytes | None = None
    status: int = 200
    hit: str = ""
    miss: str | None = None
    # For a request with a body.
    verb: str = "POST"

    @property
    def method(self) -> str:
        return "GET" if self.body is None else self.verb


@dataclass(frozen=True)
class Reply:
    headers: http.client.HTTPMessage
    body: bytes
    # The Unix time at which it was asked for.
    asked: float
    seconds: float

    @property
    def answered(self) -> float:
        return self.asked + self.seconds

    def json(self) -> Any:
        return json.loads(self.body)


def fetch(request: Request) -> Reply:
    """Times a request from connecting to the last byte, and insists on its status."""
    with closing(http.client.HTTPConnection("127.0.0.1", request.port)) as connection:
        asked, started = time.time(), time.perf_counter()
        connection.request(request.method, request.path, request.body, dict(request.headers))
        reply = connection.getresponse()
        body = reply.read()
        seconds = time.perf_counter() - started
    expect(reply.status == request.status, f"{request.method} {request.path}: {reply.status} {body[:300]!r}")
    return Reply(reply.headers, body, asked, seconds)


@dataclass(frozen=True)
class Load:
    connections: int
    hits: int
    misses: int
    failed: int
    seconds: float
    p99: float
    slowest: float
    example: str

    @property
    def succeeded(self) -> int:
        return self.hits + self.misses

    @property
    def rate(self) -> float:
        return self.succeeded / self.seconds

    def __str__(self) -> str:
        text = f"{self.connections} connections, p99 {self.p99 * 1000:.1f} ms, slowest {self.slowest * 1000:.0f} ms"
        return f"{text}, {self.failed} failed ({self.example})" if self.failed else text


def mean_rate(loads: Sequence[Load]) -> float:
    return sum(load.succeeded for load in loads) / sum(load.seconds for load in loads)


class Wrk:
    """A running wrk. Leaving a `with` ends it."""

    def __init__(
        self, request: Request, connections: int, seconds: int, addresses: Path | None = None, pause_ms: int = 0
    ) -> None:
        settings = {
            "METHOD": request.method,
            "BODY": request.body.decode() if request.body else None,
            "ADDRESSES": addresses,
            "STATUS": request.status,
            "HIT": request.hit,
            "MISS": request.miss,
            "PAUSE": pause_ms,
            "SEED": next(_seeds),
        }
        env = {f"BENCH_{name}": str(value) for name, value in settings.items() if value is not None}
        command = [program("wrk"), "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout=30s"]
        command += [f"--header={name}: {value}" for name, value in request.headers.items()]
        command += [f"--script={Path(__file__).with_suffix('.lua')}", f"http://127.0.0.1:{request.port}{request.path}"]
        self.request = request
        self.connections = connections
        self.process = subprocess.Popen(
            command, env={**os.environ, **env}, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
        )

    def interrupt(self) -> Load:
        self.process.send_signal(signal.SIGINT)
        return self.wait()

    def wait(self) -> Load:
        output = self.process.communicate()[0]
        expect("RESULT\t" in output, f"wrk gave no result: {output}")
        *numbers, example = output.partition("RESULT\t")[2].rstrip("\n").split("\t")
        hits, misses, wrong, failed, micros, p99, slowest = (int(float(number)) for number in numbers)
        expect(not wrong, f"{self.request.path}: {wrong} wrong answers, such as {example}")
        return Load(self.connections, hits, misses, failed, micros / 1e6, p99 / 1e6, slowest / 1e6, example)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()


def run_wrk(request: Request, connections: int, seconds: int, addresses: Path | None = None) -> Load:
    with Wrk(request, connections, seconds, addresses) as wrk:
        return wrk.wait()
