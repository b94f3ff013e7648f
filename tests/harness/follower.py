"""A firewall that pulls its list once, and from then on asks only for changes."""

import json
import socket
from typing import Any
from urllib.parse import urlencode

import requests

from harness import Api, Client, wire
from harness.traffic import another

CHANGES = "/api/v1/blocklist/changes"
LONGEST_WAIT = 60


class Follower:
    def __init__(self, consumer: Client) -> None:
        self._consumer = another(consumer)
        pulled = self._consumer.get("/api/v1/blocklist")
        assert pulled.status_code == 200, pulled.text
        self.entries = set(pulled.text.splitlines())
        self.cursor = pulled.headers["X-Blocklist-Cursor"]
        self.resets = 0

    def request(self, api: Api, wait: int = 0) -> requests.Response:
        return self._consumer.get(f"{api.url}{CHANGES}", params={"since": self.cursor, "wait": str(wait)})

    def ask(self, api: Api, wait: int = 0) -> Any:
        """The changes since its cursor, as that replica tells them."""
        reply = self.request(api, wait)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def follow(self, api: Api, wait: int = 0) -> Any:
        return self.apply(self.ask(api, wait))

    def apply(self, changes: Any) -> Any:
        before = set() if changes["reset"] else self.entries
        # nftables refuses a whole change that removes what the set lacks.
        assert before.issuperset(changes["remove"]) and before.isdisjoint(changes["add"])
        self.entries = before.difference(changes["remove"]).union(changes["add"])
        self.resets += changes["reset"]
        self.cursor = changes["cursor"]
        return changes

    def begin_waiting(self, api: Api, count: int) -> list[socket.socket]:
        """Requests for the next change, which the API has read. The caller closes them."""
        path = f"{CHANGES}?{urlencode({'since': self.cursor, 'wait': LONGEST_WAIT})}"
        connections = [wire.ask(api, self._consumer, path) for _ in range(count)]
        wire.wait_until_read(api, connections)
        return connections


def changes_on(connection: socket.socket) -> Any:
    reply = wire.reply(connection)
    assert reply.status == 200, reply.read()
    return json.load(reply)
