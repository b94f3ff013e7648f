"""Many requests at once, each with a time of its own, which wrk cannot give."""

import asyncio
import gc
import time
from collections import deque
from collections.abc import Coroutine, Iterable
from contextlib import closing
from typing import Any, TypeVar
from weakref import WeakSet

from bench.irdb import Irdb
from bench.load import Reply, Request
from bench.scoring import MAIN_POLICY

T = TypeVar("T")
CREATING_AT_ONCE = 4

_connections: "WeakSet[Connection]" = WeakSet()


def run(work: Coroutine[Any, Any, T]) -> T:
    """Without the garbage collector, whose walk over a million addresses would be taken for the server's delay."""

    async def and_close() -> T:
        try:
            return await work
        finally:
            for connection in _connections:
                connection.close()

    gc.disable()
    try:
        return asyncio.run(and_close())
    finally:
        gc.enable()


class Connection:
    """HTTP/1.1, kept alive. A general client costs more for a request than the server that it would be timing."""

    def __init__(self) -> None:
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        _connections.add(self)

    async def send(self, request: Request) -> Reply:
        asked, started = time.time(), time.perf_counter()
        self._streams = self._streams or await asyncio.open_connection("127.0.0.1", request.port)
        reader, writer = self._streams
        content = request.body or b""
        headers = {"Host": "127.0.0.1", "Content-Length": len(content), **request.headers}
        fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        writer.write(f"{request.method} {request.path} HTTP/1.1\r\n{fields}\r\n".encode() + content)

        first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        given = {name.lower(): value for name, _, value in (line.partition(": ") for line in lines)}
        length = given.get("content-length")
        body = await (reader.readexactly(int(length)) if length else _read_chunks(reader))
        request.insist(int(first.split()[1]), body)
        return Reply(given, body, asked, time.perf_counter() - started)

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
            self._streams = None


async def _read_chunks(reader: asyncio.StreamReader) -> bytes:
    chunks = []
    while size := int(await reader.readuntil(b"\r\n"), 16):
        chunks.append(await reader.readexactly(size))
        await reader.readuntil(b"\r\n")
    await reader.readuntil(b"\r\n")
    return b"".join(chunks)


async def send(request: Request) -> Reply:
    """On a connection of its own."""
    with closing(Connection()) as connection:
        return await connection.send(request)


def create_all(requests: Iterable[Request]) -> list[Any]:
    """The records that these requests made, in any order."""
    waiting = iter(requests)

    async def work() -> list[Any]:
        with closing(Connection()) as connection:
            return [(await connection.send(request)).json() for request in waiting]

    async def all_work() -> list[Any]:
        return [it for share in await asyncio.gather(*(work() for _ in range(CREATING_AT_ONCE))) for it in share]

    return run(all_work())


def add_consumers(irdb: Irdb, count: int) -> list[str]:
    """Of the main policy. Returns their names among `irdb.tokens`."""
    policy = irdb.id_of("/policies", MAIN_POLICY)
    consumers = create_all(irdb.creation("/consumers", name=f"bench-{it}", policy_id=policy) for it in range(count))
    tokens = create_all(irdb.creation("/tokens", kind="consumer", consumer_id=it["id"]) for it in consumers)
    named = {f"consumer-{token['id']}": token["raw_token"] for token in tokens}
    irdb.tokens |= named
    return list(named)


async def report_steadily(irdb: Irdb, addresses: list[str], per_second: int) -> dict[str, float]:
    """Sends each report when it is due, however many are still unanswered, so that a stall cannot hide.

    Returns when each was due, by `time.perf_counter`.
    """
    idle, started = deque[Connection](), time.perf_counter()
    due = {address: started + index / per_second for index, address in enumerate(addresses)}

    async def report(address: str) -> None:
        connection = idle.popleft() if idle else Connection()
        await connection.send(irdb.report(address))
        idle.append(connection)

    async with asyncio.TaskGroup() as reports:
        for address, moment in due.items():
            await asyncio.sleep(moment - time.perf_counter())
            reports.create_task(report(address))
    for connection in idle:
        connection.close()
    return due
