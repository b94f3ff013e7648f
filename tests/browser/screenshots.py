"""Takes the manual's screenshots, on the demo data. They want fonts-inter.

PYTHONPATH=tests target/venv/bin/python -m browser.screenshots && pngquant --force --ext .png doc/images/*.png
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import sync_playwright

from browser.support import demo_api, go, launch, sign_in
from harness import ROOT, Ui


def main() -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        api = demo_api(folder / "api")
        ui = Ui(folder / "ui", api)
        for service in (api, ui):
            stack.callback(service.kill)
            service.start()
        api.internal.call("POST", "/jobs/tick")

        browser = launch(stack.enter_context(sync_playwright()))
        page = browser.new_page(base_url=ui.url, viewport={"width": 1360, "height": 986})
        page.goto("/login")
        sign_in(page, ui)
        page.screenshot(path=ROOT / "doc/images/dashboard.png")
        page.get_by_role("link", name="Largest change").first.click()
        page.locator("#causes").wait_for()
        page.screenshot(path=ROOT / "doc/images/changes.png", clip={"x": 224, "y": 56, "width": 1136, "height": 650})
        go(page, "Consumers")
        page.screenshot(path=ROOT / "doc/images/consumers.png", clip={"x": 224, "y": 56, "width": 1136, "height": 350})
        page.goto(f"/app/ips/{api.admin.call('GET', '/ips')['items'][0]['ip']}")
        page.screenshot(path=ROOT / "doc/images/address.png")
        page.goto("/app/policies/1")
        page.get_by_role("button", name="Run a backtest").click()
        page.locator("#backtest").screenshot(path=ROOT / "doc/images/backtest.png")


if __name__ == "__main__":
    main()
