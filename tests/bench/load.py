"""Sending requests: one at a time with a stopwatch, or many through wrk."""

import http.client
import itertools
import json
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.session import WrongAnswer, expect
from harness import program, run

_seeds = itertools.count(1)


class Refused(WrongAnswer):
    """The server is too busy, or the caller has had its share."""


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

    def insist(self, status: int, body: bytes) -> None:
        if status != self.status:
            kind = Refused if status in (429, 503) else WrongAnswer
            raise kind(
                f"{self.method} {self.path.partition('?')[0]} got {status} {body[:300].decode(errors='replace')}"
            )


@dataclass(frozen=True)
class Reply:
    # By their names in lower case.
    headers: Mapping[str, str]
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
    request.insist(reply.status, body)
    return Reply({name.lower(): value for name, value in reply.getheaders()}, body, asked, seconds)


@dataclass(frozen=True)
class Load:
    hits: int
    misses: int
    seconds: float

    @property
    def succeeded(self) -> int:
        return self.hits + self.misses


def mean_rate(loads: Sequence[Load]) -> float:
    return sum(load.succeeded for load in loads) / sum(load.seconds for load in loads)


def run_wrk(request: Request, connections: int, addresses: Path | None = None) -> Load:
    """One second of requests, none of which may fail."""
    settings = {
        "METHOD": request.method,
        "BODY": request.body.decode() if request.body else None,
        "ADDRESSES": addresses,
        "STATUS": request.status,
        "HIT": request.hit,
        "MISS": request.miss,
        "SEED": next(_seeds),
    }
    env = {f"BENCH_{name}": str(value) for name, value in settings.items() if value is not None}
    command = [program("wrk"), "-t1", f"-c{connections}", "-d1s", "--timeout=30s"]
    command += [f"--header={name}: {value}" for name, value in request.headers.items()]
    command += [f"--script={Path(__file__).with_suffix('.lua')}", f"http://127.0.0.1:{request.port}{request.path}"]
    done = run(command, env={**os.environ, **env}, check=False)
    expect("RESULT\t" in done.stdout, f"wrk gave no result: {done.stdout} {done.stderr}")
    *numbers, example = done.stdout.partition("RESULT\t")[2].rstrip("\n").split("\t")
    hits, misses, failed, micros = (int(float(number)) for number in numbers)
    expect(not failed, f"{failed} requests for {request.path} failed or got a wrong answer: {example}")
    return Load(hits, misses, micros / 1e6)
