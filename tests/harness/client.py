"""An HTTP client bound to one server."""

import time
from typing import Any

import requests

# The servers close a connection that has been idle for 10 seconds, and a request sent on it just then would fail.
MAX_IDLE_SECONDS = 5


class Client(requests.Session):
    """A `requests` session that takes paths under `base_url`, sends `token`, and ignores proxy variables."""

    def __init__(self, base_url: str, token: str | None = None) -> None:
        super().__init__()
        self.base_url = base_url
        self.trust_env = False
        self.last_used = time.monotonic()
        if token:
            self.headers["Authorization"] = f"Bearer {token}"

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        options.setdefault("timeout", 120)
        if time.monotonic() - self.last_used > MAX_IDLE_SECONDS:
            self.close()
        self.last_used = time.monotonic()
        return super().request(method, self.base_url + url if url.startswith("/") else url, *args, **options)

    def call(self, method: str, path: str, body: object = None, **options: Any) -> Any:
        """Sends `body` as JSON, insists on a 2xx, and returns the reply's JSON (None if it is empty)."""
        reply = self.request(method, path, json=body, **options)
        assert 200 <= reply.status_code < 300, f"{method} {path}: {reply.status_code} {reply.text}"
        return reply.json() if reply.content else None
