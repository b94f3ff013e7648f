"""A relay in front of a MySQL server, which holds the server still in the middle of answering a PREPARE."""

import queue
import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

PREPARE, PING = b"\x16", b"\x0e"
# The answer to this is longer than the sockets' buffers, so the server waits until that is read.
LONG_STATEMENT = b"SELECT " + b",".join([b"1 AS " + b"x" * 250] * 40_000)


def packet(command: bytes) -> bytes:
    return len(command).to_bytes(3, "little") + b"\0" + command


class Relay:
    """When a client first asks to prepare a statement with `words` in it, the relay prepares a long one before that.

    It calls `meanwhile` while the server is sending that answer, and puts the server's next answer in `next_answer`.
    """

    def __init__(self, server: tuple[str, int], words: str, meanwhile: Callable[[], object]) -> None:
        self._server, self._words, self._meanwhile = server, words.encode(), meanwhile
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._has_met = False
        self.port: int = self._listener.getsockname()[1]
        self.next_answer: queue.Queue[bytes] = queue.Queue()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with suppress(OSError), self._listener:
            while True:
                threading.Thread(target=self._pass_on, args=[self._listener.accept()[0]], daemon=True).start()

    def _pass_on(self, client: socket.socket) -> None:
        with suppress(OSError), client, socket.create_connection(self._server) as server:
            while data := (source := select.select([client, server], [], [])[0][0]).recv(65536):
                if source is client and not self._has_met and data[4:5] == PREPARE and self._words in data:
                    self._has_met = True
                    self._hold(server)
                (server if source is client else client).sendall(data)

    def _hold(self, server: socket.socket) -> None:
        server.sendall(packet(PREPARE + LONG_STATEMENT))
        server.recv(1, socket.MSG_PEEK)
        self._meanwhile()
        server.sendall(packet(PING))
        # The prepared statement's answer begins with OK, and so does the ping's unless it is an error.
        answers = (body for body in iter(lambda: self._read_packet(server), b"") if body[0] in (0x00, 0xFF))
        next(answers)
        self.next_answer.put(next(answers))

    @staticmethod
    def _read_packet(server: socket.socket) -> bytes:
        length = int.from_bytes(server.recv(4, socket.MSG_WAITALL)[:3], "little")
        return server.recv(length, socket.MSG_WAITALL)
