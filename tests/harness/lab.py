"""A small network of throwaway hosts. It has no route out, and leaves nothing behind on the machine."""

import ctypes
import http.client
import ipaddress
import os
import socket
import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from harness import ROOT, Process, run

EXAMPLES = ROOT / "examples"
FAMILIES = (4, 6)
SERVER = {4: "203.0.113.1", 6: "2001:db8::1"}
ENV = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin", "HOME": "/run", "PYTHONDONTWRITEBYTECODE": "1"}

# The examples run with their default paths, on private copies of the folders that they write to.
BOOT = """
    ip link set lo up
    mount -t tmpfs tmpfs /run
    for folder in /etc /usr/local/lib /var/lib /var/log; do
        layer=/run/layers$folder
        mkdir -p $layer/upper $layer/work
        mount -t overlay overlay -o lowerdir=$folder,upperdir=$layer/upper,workdir=$layer/work $folder
    done
    echo booted
    exec sleep infinity
"""

libc = ctypes.CDLL(None, use_errno=True)


def join_network(namespace: int) -> None:
    if libc.setns(namespace, 0):
        raise OSError(ctypes.get_errno(), "setns")


class Host:
    """A network and a mount namespace. `cleanup` ends it, and all that was started on it."""

    def __init__(self, folder: Path, cleanup: ExitStack) -> None:
        folder.mkdir()
        self.folder = folder
        self.cleanup = cleanup
        init = Process(["unshare", "--net", "--mount", "sh", "-ec", BOOT], folder / "boot.log", env=ENV)
        cleanup.callback(init.kill)
        init.wait_ready(lambda: "booted" in init.output())
        self.pid = init.pid
        self.prefix = ["nsenter", f"--target={self.pid}", "--net", "--mount"]

    def run(
        self, *command: str | Path, env: Mapping[str, str] | None = None, stdin: str = "", check: bool = True
    ) -> subprocess.CompletedProcess[str]:
        return run([*self.prefix, *command], env={**ENV, **(env or {})}, stdin=stdin, check=check)

    def spawn(self, *command: str, env: Mapping[str, str] | None = None, name: str = "") -> Process:
        log = self.folder / f"{name or Path(command[0]).name}.log"
        process = Process([*self.prefix, *command], log, env={**ENV, **(env or {})})
        self.cleanup.callback(lambda: print(f"--- {process.log}\n{process.output()[-3000:]}"))
        self.cleanup.callback(process.kill)
        return process

    def path(self, name: str) -> Path:
        return Path(f"/proc/{self.pid}/root{name}")

    def install(self, example: str, target: str, changes: Mapping[str, str] | None = None) -> None:
        """Copies an example into place, changing only the given placeholders."""
        text = (EXAMPLES / example).read_text()
        for placeholder, value in (changes or {}).items():
            assert placeholder in text
            text = text.replace(placeholder, value)
        self.path(target).write_text(text)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """The sockets, threads and processes that this thread makes meanwhile are on this host's network."""
        with open("/proc/thread-self/ns/net") as previous, open(f"/proc/{self.pid}/ns/net") as own:
            join_network(own.fileno())
            try:
                yield
            finally:
                join_network(previous.fileno())

    def serve(self, handler: type[BaseHTTPRequestHandler], port: int = 0) -> int:
        """Serves HTTP on all of this host's addresses, and returns the port."""
        with self.entered():
            server = DualStackServer(("::", port), handler)
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        self.cleanup.callback(server.server_close)
        self.cleanup.callback(server.shutdown)
        return server.server_port

    def configure(self, device: str, addresses: Mapping[int, str]) -> None:
        # A link-local address is unusable for its first second, which would delay neighbour discovery.
        commands = [
            f"link set {device} addrgenmode none",
            f"address add {addresses[4]}/24 dev {device}",
            f"address add {addresses[6]}/64 dev {device} nodad",
            f"link set {device} up",
        ]
        self.run("ip", "-batch", "-", stdin="\n".join(commands))


class Visitor(Host):
    """A host on the server's bridge, whose addresses end in `number`."""

    def __init__(self, server: Host, number: int) -> None:
        super().__init__(server.folder.with_name(f"visitor{number}"), server.cleanup)
        self.ip = addresses(number)
        server.run("ip", *f"link add port{number} up master lan type veth peer name eth0 netns {self.pid}".split())
        self.configure("eth0", self.ip)

    def connects(self, family: int, timeout: float, target: Mapping[int, str] = SERVER) -> bool:
        """Whether a connection to the application opens. A refusal is an error: a firewall drops in silence."""
        with self.entered():
            try:
                socket.create_connection((target[family], 3000), timeout).close()
            except TimeoutError:
                return False
        return True

    def gets_through(self) -> bool:
        return all(self.connects(family, 30) for family in FAMILIES)

    def is_dropped(self, families: tuple[int, ...] = FAMILIES) -> bool:
        # The kernel answers within the call to connect, so this needs no margin for a busy machine.
        return not any(self.connects(family, 0.2) for family in families)

    def request(self, family: int, method: str = "GET", path: str = "/", **options: Any) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection(SERVER[family], 80, timeout=60)
        with self.entered():
            connection.connect()
        try:
            connection.request(method, path, **options)
            reply = connection.getresponse()
            return reply.status, reply.read()
        finally:
            connection.close()

    def statuses(self, **options: Any) -> set[int]:
        """What the web server answers, over both families."""
        return {self.request(family, **options)[0] for family in FAMILIES}


def addresses(number: int) -> dict[int, str]:
    return {family: str(ipaddress.ip_address(SERVER[family]) - 1 + number) for family in FAMILIES}


class DualStackServer(ThreadingHTTPServer):
    address_family = socket.AF_INET6

    def server_bind(self) -> None:
        # Without the base class's reverse look-up of its own name.
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]


class Handler(BaseHTTPRequestHandler):
    def answer(self, status: int, body: bytes, headers: Mapping[str, str] | None = None) -> None:
        """The body ends where the connection does, unless `headers` gives a length."""
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def body(self) -> bytes:
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def log_message(self, format: str, *args: Any) -> None:
        pass


class Application(Handler):
    """The site being protected. It echoes what it was asked."""

    def do_GET(self) -> None:
        echo = f"{self.command} {self.path} ".encode() + self.body()
        self.answer(200, echo, {"Content-Length": str(len(echo))})

    do_POST = do_GET
