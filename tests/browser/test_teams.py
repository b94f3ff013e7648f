"""The recipes of doc/teams.md, as a person follows them in the UI or with curl, on both engines."""

import json

import pytest
from playwright.sync_api import expect

from browser.support import confirm, fill, follow, go, press, row
from harness import run, wait_until

IP = "45.133.201.77"


@pytest.fixture
def api(make_api, engine):
    return make_api(engine, env={"FEED_ALLOW_PRIVATE_URLS": "true"})


def downloaded(page, start):
    with page.expect_download() as download:
        start()
    return download.value.path().read_text()


def listed_by(api, ip):
    return [it["policy"] for it in api.admin.call("GET", f"/ips/{ip}")["policies"] if it["listed"]]


def test_an_exception_opens_one_policy_and_goes_with_it(page, api):
    api.report(IP)
    go(page, "Policies")
    follow(page, "paranoid")
    press(page, "Make a copy")
    copy = page.url
    page.goto(f"/app/ips/{IP}")
    fill(page, {"For": "paranoid copy"})
    press(page, "Let it in")
    expect(page.locator("#verdict")).to_contain_text("Allowlist entry, only for paranoid copy:")
    assert listed_by(api, IP) == ["paranoid"]

    page.goto("/app/subnets/import")
    fill(page, {"Or paste lines": "45.1.1.1"})
    page.get_by_text("Only for some policies").click()
    for name in ("strict", "paranoid copy"):
        page.get_by_label(name, exact=True).check()
    press(page, "Preview")
    press(page, "Import")
    expect(row(page, "45.1.1.1")).to_contain_text("Only for strict and paranoid copy")
    follow(row(page, "45.1.1.1"), "Edit")
    fill(page, {"Reason": "Still only for those two"})
    press(page, "Save")
    assert listed_by(api, "45.1.1.1") == ["strict", "paranoid copy"]

    page.goto(copy)
    confirm(page, "Delete")
    expect(page.get_by_role("heading", level=1)).to_have_text("Policies")
    assert (listed_by(api, IP), listed_by(api, "45.1.1.1")) == (["paranoid"], ["strict"])


def test_a_downloaded_configuration_is_edited_previewed_and_applied(page, api):
    api.report(IP)
    go(page, "Settings")
    follow(page, "Configuration as a file")
    edited = downloaded(page, lambda: press(page, "Download")).replace("brute_force: 1.5", "brute_force: 0.9")

    fill(page, {"Or paste YAML": edited.replace("honour_bans", "honor_bans", 1)})
    press(page, "Preview")
    line = edited.partition("honour_bans")[0].count("\n") + 1
    expect(page.get_by_text(f"policies[0].honor_bans is not a known field (line {line})")).to_be_visible()

    fill(page, {"Or paste YAML": edited})
    press(page, "Preview")
    expect(page.locator("#result")).to_contain_text("The list of moderate would gain 1 entry.")
    assert listed_by(api, IP) == ["paranoid"]
    press(page, "Apply")
    expect(page.get_by_text("Applied the file, with 1 change.")).to_be_visible()
    assert listed_by(api, IP) == ["paranoid", "moderate"]


def test_an_address_is_exported_and_erased(page, api):
    api.report(IP)
    page.goto(f"/app/reports?ip={IP}")
    assert IP in downloaded(page, lambda: follow(page, "Export CSV"))
    page.goto(f"/app/ips/{IP}")
    assert len(json.loads(downloaded(page, lambda: follow(page, "Download everything")))["reports"]) == 1
    confirm(page, "Erase")
    wait_until(lambda: api.admin.call("GET", "/audit-log?action=address.erased")["items"], "the erasure")
    go(page, "Audit log")
    expect(row(page, "erased an address, with 1 report")).to_be_visible()
    assert IP not in page.content()
    assert listed_by(api, IP) == []


def test_a_partner_is_added_and_followed(page, api, make_api):
    partner = make_api()
    go(page, "Feeds")
    follow(page, "Add a partner")
    token = partner.consumer_token()
    fill(page, {"Name": "Neighbour", "URL": f"{partner.url}/api/v1/blocklist", "Its value": f"Bearer {token}"})
    press(page, "Save")
    expect(row(page, "Neighbour")).to_contain_text("partner")
    partner.report(IP)
    wait_until(lambda: api.admin.call("GET", "/feeds/1")["entry_count"] == 1, "the report to cross")


def curl(api, token, path, *options):
    """The reply's status and its body."""
    command = ["curl", "-sS", "-w", "%{http_code}", "-H", f"Authorization: Bearer {token}", *options]
    reply = run([*command, f"{api.url}/api/v1/admin{path}"]).stdout
    return int(reply[-3:]), reply[:-3]


def test_a_collector_gets_each_event_once_across_a_restart(api):
    token, seen, since = api.admin_token("viewer"), [], ""

    def collect_until(kind):
        nonlocal since
        while kind not in [event["kind"] for event in seen]:
            status, body = curl(api, token, f"/events?kinds=report,listed,delisted&wait=60{since}")
            assert status == 200 and json.loads(body)["events"], body
            seen.extend(json.loads(body)["events"])
            since = f"&since={json.loads(body)['cursor']}"

    api.blocklist()
    api.report(IP)
    collect_until("listed")
    api.restart()
    api.admin.call("POST", "/retractions", {"ip": IP, "reason": "A customer"})
    collect_until("delisted")
    assert [(it["kind"], it["ip"], it.get("policy")) for it in seen] == [
        ("report", IP, None),
        ("listed", IP, "paranoid"),
        ("delisted", IP, "paranoid"),
    ]


def test_each_step_needs_its_role(api):
    api.report(IP)
    roles = ["viewer", "operator", "admin"]
    tokens = {role: api.admin_token(role) for role in roles}
    partner = {"name": "Neighbour", "kind": "block", "url": "http://127.0.0.1:1/api/v1/blocklist", "is_active": False}
    steps = [
        ("admin", "POST", "/policies/1/copy", {"name": "acme"}),
        ("operator", "POST", "/allowlist", {"ip": IP, "reason": "Their supplier", "policy_ids": [1]}),
        ("admin", "POST", "/allowlist", {"cidr": "128.0.0.0/1", "reason": "Half of it all", "force": True}),
        ("admin", "GET", "/configuration", None),
        ("admin", "PUT", "/configuration", {"consumers": [{"name": "acme-edge", "policy": "acme"}]}),
        ("viewer", "GET", f"/ips/{IP}/export", None),
        ("admin", "DELETE", f"/ips/{IP}", None),
        ("viewer", "GET", "/events", None),
        ("admin", "POST", "/feeds", partner),
    ]
    for least, method, path, body in steps:
        options = ["-X", method, *(["--json", json.dumps(body)] if body else [])]
        for role in roles[: roles.index(least) + 1]:
            status, reply = curl(api, tokens[role], path, *options)
            assert status in ((200, 201) if role == least else (403,)), (role, method, path, reply)
