"""A feed's publisher on loopback, and made-up lists."""

import contextlib
import ipaddress
import ssl
import threading
import zlib
from collections.abc import Iterable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self

from harness import Api
from harness.memory import KIB


def addresses(count: int, block: int = 0) -> list[str]:
    """Addresses from the documentation range, in list order. No two blocks share one."""
    first = ipaddress.IPv6Address(f"2001:db8:{block + 1:x}::1")
    return [str(first + 2 * number) for number in range(count)]


def as_file(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def file_of_size(size: int) -> bytes:
    """One address, and comments."""
    comment = b"#" * (4 * KIB - 1) + b"\n"
    return (b"203.0.113.7\n" + comment * (size // len(comment) + 1))[:size]


class Publisher(BaseHTTPRequestHandler):
    server: "FeedServer"

    def do_GET(self) -> None:
        server, body = self.server, self.server.body
        server.seen.append(f"{self.path} {self.headers['Authorization']}")
        etag = f'"{zlib.crc32(body)}"'
        unchanged = server.status == 200 and self.headers["If-None-Match"] == etag
        self.send_response(304 if unchanged else server.status)
        self.send_header("ETag", etag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if unchanged:
            return
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body[: len(body) // 2])
            server.half_sent.set()
            server.may_finish.wait()
            self.wfile.write(body[len(body) // 2 :])

    def log_message(self, format: str, *args: Any) -> None:
        pass


class FeedServer(ThreadingHTTPServer):
    """Answers every path with `status` and `body`, with an ETag. It stops halfway until `may_finish` is set."""

    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        super().__init__(("127.0.0.1", 0), Publisher)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.status = 200
        self.body = b""
        self.seen: list[str] = []
        self.half_sent = threading.Event()
        self.may_finish = threading.Event()
        self.may_finish.set()

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.may_finish.set()
        self.shutdown()
        self.server_close()


def subscribe(api: Api, url: str) -> str:
    """Adds a block feed to the `paranoid` policy, and returns the admin path that refreshes it."""
    feed = api.admin.call("POST", "/feeds", {"name": "feed", "url": url, "kind": "block"})
    [(policy,)] = api.sql("SELECT id FROM policies WHERE name = 'paranoid'")
    api.admin.call("PATCH", f"/policies/{policy}", {"feed_ids": [feed["id"]]})
    return f"/feeds/{feed['id']}/refresh"


def block(api: Api, entries: Iterable[str]) -> Any:
    """Imports manual blocks."""
    return api.admin.call("POST", "/manual-blocks/import", data=as_file(entries))
