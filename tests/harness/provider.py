"""A mock OpenID provider process on loopback."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import requests

from harness import Api, Client, Process, Ui, free_port, port_is_open


class Provider:
    """It makes a new signing key each time it starts, and keeps its port."""

    def __init__(self, log: Path) -> None:
        self.log = log
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.env = {"OIDC_ISSUER": self.url, "OIDC_CLIENT_ID": "irdb", "OIDC_CLIENT_SECRET": "a secret for tests"}
        self.process: Process | None = None

    def start(self) -> None:
        command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(self.port)]
        self.process = Process(command, self.log)
        self.process.wait_ready(lambda: port_is_open(self.port))

    def stop(self) -> None:
        if self.process:
            self.process.kill()

    def add_user(self, subject: str, **claims: object) -> None:
        Client(self.url).call("PUT", f"/users/{subject}", claims)

    def authorize(self, client: Client, subject: str, alter: Callable[[str], str] = str) -> str:
        """Starts a sign-in at the UI, agrees to it at the provider, and returns the callback's URL."""
        start = client.get("/login/oidc", allow_redirects=False)
        assert start.status_code == 303, start.text
        agreed = client.post(alter(start.headers["Location"]), data={"sub": subject}, allow_redirects=False)
        return agreed.headers["Location"]

    def sign_in(self, ui: Ui, subject: str, **claims: object) -> tuple[Client, requests.Response]:
        """A new client, and the page at which its sign-in ended."""
        self.add_user(subject, **claims)
        client = ui.client()
        return client, client.get(self.authorize(client, subject))


def role_of(client: Client) -> str | None:
    """The role that the account page shows, or None if the client is not signed in."""
    reply = client.get("/app/me", allow_redirects=False)
    return next((role for role in ("admin", "operator", "viewer") if f">{role}</span>" in reply.text), None)


def users(api: Api) -> dict[str, Any]:
    return {user["subject"]: user for user in api.admin.call("GET", "/users")["items"]}
