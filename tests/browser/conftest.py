"""Every page that a test opens is watched: a script error or a CSP violation fails the test."""

import re
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest
from playwright.sync_api import expect, sync_playwright

from browser.support import DESKTOP, demo_api, launch, sign_in
from harness import Ui
from harness.provider import Provider

DEADLINE_MS = 60_000
expect.set_options(timeout=DEADLINE_MS)


@pytest.fixture(scope="session")
def chromium():
    with sync_playwright() as playwright:
        browser = launch(playwright)
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """Opens a page in a browser of its own, signed in as the local admin unless `signed_in=False`."""
    contexts, faults = [], []

    def open_(ui, *, signed_in=True, **options):
        context = chromium.new_context(**{"base_url": ui.url, "viewport": DESKTOP, **options})
        context.set_default_timeout(DEADLINE_MS)
        contexts.append(context)
        page = context.new_page()

        def hear(message):
            source = message.location["url"]
            # Chromium logs a page's own 4xx or 5xx too, and the provider's pages are not ours.
            is_status = re.search(r"status of \d{3}", message.text) and re.search("/(app|login|oidc)/", source)
            if message.type in ("error", "warning") and page.url.startswith(ui.url) and not is_status:
                faults.append(f"{page.url}: {message.text} ({source})")

        page.on("console", hear)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        if signed_in:
            page.goto("/login")
            if "OIDC_ISSUER" in ui.env:
                page.get_by_text("Use the local admin account").click()
            sign_in(page, ui)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(open_page, ui):
    """The local admin's page on an empty install."""
    return open_page(ui)


@pytest.fixture(scope="session")
def provider(tmp_path_factory):
    provider = Provider(tmp_path_factory.mktemp("provider") / "log")
    provider.start()
    yield provider
    provider.stop()


@pytest.fixture(scope="session")
def demo(tmp_path_factory, provider):
    """A UI on the demo data, shared by the tests that change nothing but who has signed in."""
    folder = tmp_path_factory.mktemp("demo")
    api = demo_api(folder / "api")
    ui = Ui(folder / "ui", api, provider.env)
    try:
        api.start()
        api.admin.call("POST", "/oidc-role-mappings", {"group_id": "night-shift", "role": "operator"})
        feed = {"name": "Retired feed", "url": "http://127.0.0.1:1/list.txt", "kind": "block", "is_active": False}
        api.admin.request("POST", "/feeds", json=feed)
        yield ui.start()
    finally:
        ui.kill()
        api.kill()


@pytest.fixture
def feed_server(cleanup):
    """Serves `feed_server.body` at `feed_server.url`, once `feed_server.gate` is set."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.gate.wait(120)
            server.last_headers = self.headers
            self.send_response(200)
            self.send_header("Content-Length", str(len(server.body)))
            self.end_headers()
            self.wfile.write(server.body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.url = f"http://127.0.0.1:{server.server_port}/list.txt"
    server.body, server.gate = b"192.0.2.10\n192.0.2.64/28\n", Event()
    server.gate.set()
    Thread(target=server.serve_forever, daemon=True).start()
    for step in (server.server_close, server.shutdown, server.gate.set):
        cleanup.callback(step)
    return server


@pytest.fixture
def api(make_api):
    """An API that may fetch feeds from `feed_server`, and makes whoever `provider` signs in a viewer."""
    return make_api(env={"FEED_ALLOW_PRIVATE_URLS": "true", "OIDC_DEFAULT_ROLE": "viewer"})
