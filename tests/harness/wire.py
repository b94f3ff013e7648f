"""HTTP by hand, for requests that a well-behaved client would not make."""

import select
import socket
import struct
import time
from collections.abc import Iterable
from http.client import HTTPResponse
from pathlib import Path

from harness import Client, wait_until
from harness.service import Service


def connect(service: Service, receive_buffer: int | None = None, segment: int | None = None) -> socket.socket:
    connection = socket.socket()
    connection.settimeout(120)
    if receive_buffer:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    if segment:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, segment)
    connection.connect((service.host, service.port))
    return connection


def head(method: str, path: str, caller: Client | None, *lines: str) -> bytes:
    authorization = [f"Authorization: {caller.headers['Authorization']!s}"] if caller else []
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: localhost", *authorization, *lines, "", ""]).encode()


def ask(service: Service, caller: Client | None, path: str, *lines: str, body: bytes | None = None) -> socket.socket:
    """Sends a GET, or a POST of `body`, and leaves the reply unread."""
    connection = connect(service)
    if body is None:
        connection.sendall(head("GET", path, caller, *lines))
    else:
        connection.sendall(head("POST", path, caller, *lines, f"Content-Length: {len(body)}") + body)
    return connection


def is_answered(connection: socket.socket, within: float = 0) -> bool:
    """Whether there is something to read, or the server has hung up."""
    poll = select.poll()
    poll.register(connection, select.POLLIN)
    return bool(poll.poll(within * 1000))


def wait_until_read(service: Service, connections: Iterable[socket.socket]) -> None:
    """Until the server has taken from the kernel all that was sent on each connection."""
    ends = {(f"{service.port:04X}", f"{connection.getsockname()[1]:04X}") for connection in connections}

    def with_nothing_unread() -> set[tuple[str, str]]:
        rows = (line.split()[1:5] for line in Path("/proc/net/tcp").read_text().splitlines()[1:])
        return {(local[-4:], remote[-4:]) for local, remote, _, queues in rows if queues.endswith(":00000000")}

    wait_until(lambda: ends <= with_nothing_unread(), "the server to read every request")


def hang_up(connection: socket.socket, after: float, reset: bool) -> None:
    """Leaves as a killed client does, or with `reset` as one whose firewall has dropped the connection."""
    time.sleep(after)
    if reset:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def begin_post(service: Service, path: str, caller: Client, length: int) -> socket.socket:
    """A request that the server has taken, and whose body it has asked for."""
    connection = connect(service)
    connection.sendall(head("POST", path, caller, f"Content-Length: {length}", "Expect: 100-continue"))
    go_on = b"HTTP/1.1 100 Continue\r\n\r\n"
    assert connection.recv(len(go_on)) == go_on
    return connection


def reply(connection: socket.socket) -> HTTPResponse:
    response = HTTPResponse(connection)
    response.begin()
    return response
