"""Driving the UI: a browser that reaches loopback only, the demo data, and the list of pages."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe  # type: ignore[import-untyped]
from playwright.sync_api import Browser, Locator, Page, Playwright, expect

from harness import Api, Client, Ui, program

DESKTOP = {"width": 1360, "height": 860}
PHONE = {"width": 375, "height": 740}
STICKS_OUT = "document.documentElement.scrollWidth > innerWidth"
MARKUP = "\"'></textarea></title><b data-planted>bold</b>&amp;"


def launch(playwright: Playwright) -> Browser:
    loopback_only = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    return playwright.chromium.launch(executable_path=program("chromium"), args=loopback_only)


def demo_api(folder: Path) -> Api:
    """An API, not yet started, on the demo data."""
    api = Api(folder, env={"OIDC_DEFAULT_ROLE": "viewer"}).migrate()
    api.cli("demo")
    return api


def sign_in(page: Page, ui: Ui) -> None:
    """Fills in the local form of the sign-in page that is open."""
    page.get_by_label("Username").fill(ui.username)
    page.get_by_label("Password").fill(ui.password)
    press(page, "Sign in")
    page.wait_for_url("**/app/**")


def press(within: Page | Locator, button: str) -> None:
    within.get_by_role("button", name=button, exact=True).click()


def follow(within: Page | Locator, link: str) -> None:
    within.get_by_role("link", name=link, exact=True).click()


def confirm(within: Page | Locator, button: str) -> None:
    """Presses a button that asks first, and says yes in the script's dialog."""
    press(within, button)
    page = within if isinstance(within, Page) else within.page
    press(page.get_by_role("dialog"), button)


def go(page: Page, section: str) -> None:
    follow(page.get_by_role("navigation", name="Main"), section)
    expect(page.get_by_role("heading", level=1)).to_have_text(section)


def search(page: Page, text: str) -> None:
    """Types into the search at the top of every page, and waits for the answer."""
    box = page.get_by_role("search").get_by_role("searchbox")
    box.fill(text)
    with page.expect_navigation():
        box.press("Enter")


def fill(page: Page, values: dict[str, str]) -> None:
    """Types into inputs, or chooses from menus, by their labels."""
    for label, value in values.items():
        control = page.get_by_label(label, exact=True)
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


def row(within: Page | Locator, text: str) -> Locator:
    return within.locator("tbody tr").filter(has_text=text)


def serious_faults(page: Page) -> list[str]:
    """What axe finds seriously wrong with the accessibility of the page that is open."""
    violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [violation for violation in violations if violation["impact"] in ("serious", "critical")]
    return [f"{page.url}: {fault['id']} at {fault['nodes'][0]['html'][:200]}" for fault in serious]


def every_page(api: Api) -> list[str]:
    """A path for each kind of page. The API must hold a record of each kind."""

    def first(collection: str, key: str = "id") -> object:
        return api.admin.call("GET", collection)["items"][0][key]

    address = f"ips/{first('/ips', 'ip')}"
    paths = ["dashboard", "ips", address, f"{address}/reports", f"{address}/history", "ips/2001:db8:ffff::dead"]
    paths += ["subnets", f"subnets/{first('/manual-blocks')}", "subnets/import"]
    paths += ["allowlist", f"allowlist/{first('/allowlist')}", "allowlist/import"]
    for name in ["feeds", "policies", "categories", "reporters", "consumers", "users", "webhooks"]:
        paths += [name, f"{name}/new", f"{name}/{first('/' + name)}"]
    policy, reporter = f"policies/{first('/policies')}", first("/reporters")
    paths += [f"{policy}/entries", f"{policy}/changes", f"lookup?text={first('/ips', 'ip')}+192.0.2.0/24"]
    paths += ["hosts", "hosts/new", "reports", "retractions", f"retractions/new?reporter_id={reporter}"]
    paths += ["mappings", f"mappings/{first('/category-mappings')}"]
    return [
        f"/app/{path}" for path in [*paths, "tokens", "tokens/new", "audit", "settings", "settings/configuration", "me"]
    ]


@dataclass
class PostedForm:
    action: str
    fields: dict[str, str] = field(default_factory=dict)


class Outline(HTMLParser):
    """The links and the posted forms of a page."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.links: list[str] = []
        self.forms: list[PostedForm] = []
        self._open: PostedForm | None = None
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        value = {name: text or "" for name, text in attrs}
        if tag == "a":
            self.links.append(value["href"])
        elif tag == "form":
            self._open = PostedForm(value["action"]) if value.get("method") == "post" else None
            self.forms += [self._open] if self._open else []
        elif self._open and tag == "input" and value.get("name") not in (None, "confirm"):
            self._open.fields[value["name"]] = value.get("value", "")
        elif self._open and "formaction" in value:
            self.forms.append(PostedForm(value["formaction"], self._open.fields))


def forms_on(client: Client, paths: list[str]) -> list[PostedForm]:
    """One of each kind of form on these pages, those that differ only by a record's id being of a kind."""
    forms = (form for path in paths for form in Outline(client.get(path).text).forms)
    return list({re.sub(r"/\d+(?=/|$)", "/N", form.action): form for form in forms}.values())
