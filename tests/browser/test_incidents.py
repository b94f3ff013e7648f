"""The four incidents of the guide to the UI, each from its first sign to its end, in the browser alone."""

import re
import shutil
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from browser.support import confirm, fill, follow, go, press, row, search, serious_faults
from harness import wait_until

CUSTOMER = "203.0.113.9"
ZONE = ZoneInfo("Australia/Darwin")


def next_second():
    """The history has whole seconds, so what must be told apart in it needs a second of its own."""
    time.sleep(1.05 - time.time() % 1)


def report_all(client, addresses, category="spam"):
    reports = [{"ip": ip, "category": category} for ip in addresses]
    client.call("POST", "/api/v1/report/batch", {"reports": reports})


def confirm_on_its_page(within, button):
    press(within, button)
    press(within.page, "Confirm")


def test_a_customer_is_blocked(open_page, ui, api):
    assert api.blocklist() == []
    next_second()
    before = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S").removesuffix(":00")
    next_second()
    api.report(CUSTOMER)
    api.admin.call("POST", "/manual-blocks", {"cidr": "198.51.100.0/29", "reason": "A noisy network"})
    assert api.blocklist() == ["198.51.100.0/29", CUSTOMER]
    page = open_page(ui, java_script_enabled=False)

    search(page, f"Jan 15 09:30:01 edge kernel: DROP IN=eth0 SRC={CUSTOMER} PROTO=TCP DPT=443")
    expect(page.locator("#verdict h2")).to_have_text("Blocked by paranoid")
    paranoid = row(page.locator("#policies"), "paranoid")
    expect(paranoid).to_contain_text("Listed brute_force 1.00 ≥ 0.5", use_inner_text=True)
    (added,) = api.admin.call("GET", f"/policies/1/changes?ip={CUSTOMER}")["items"]
    expect(paranoid.locator("[data-label=Since] time")).to_have_attribute("datetime", added["at"])
    fill(page, {"Was it listed at (UTC)": before})
    press(page, "Check")
    expect(paranoid).to_contain_text("Was not listed")

    next_second()
    press(page, "Let it in")
    expect(page.get_by_role("status").first).to_contain_text(f"Allowed {CUSTOMER} for 1 day, until")
    firewalls = page.locator("#firewalls")
    expect(firewalls).to_contain_text("0 of 1 firewall caught up")
    expect(row(firewalls, "test-consumer")).to_contain_text("1 change behind")
    assert api.blocklist() == ["198.51.100.0/29"]
    # Another address's change, which the firewall lacks, is not this one's.
    next_second()
    api.report("192.0.2.1")
    wait_until(lambda: page.reload() and "1 of 1 firewall caught up" in firewalls.inner_text(), "the pull to show")

    fifty = [f"198.51.100.{host}" for host in range(1, 50)] + [CUSTOMER]
    go(page, "Look up")
    ticket = "\n".join(f"cannot reach us from {ip.replace('.', '[.]')}." for ip in fifty)
    fill(page, {"Addresses, or any text that holds them": ticket, "Also as it was at (UTC)": before})
    press(page, "Look up")
    expect(page.locator("#found h2")).to_have_text("7 of 50 addresses blocked")
    expect(page.locator("#found tbody a")).to_have_text(fifty)
    told = "Blocked paranoid, moderate, strict Manual block, as part of 198.51.100.0/29"
    expect(row(page, "198.51.100.7").locator("[data-label='At that time']")).to_have_text("Not blocked")
    expect(row(page, "198.51.100.7")).to_contain_text(told, use_inner_text=True)
    expect(row(page, CUSTOMER)).to_contain_text("Allowed")

    for host in (6, 7):
        page.get_by_label(f"Select 198.51.100.{host}", exact=True).check()
    press(page, "Allow selected")
    expect(page.locator("#found h2")).to_have_text("5 of 50 addresses blocked")
    expect(firewalls).to_contain_text("0 of 1 firewall caught up")
    assert api.blocklist() == ["192.0.2.1", "198.51.100.0/30", "198.51.100.4/31"]
    next_second()
    api.report("192.0.2.3")
    wait_until(lambda: page.reload() and "1 of 1 firewall caught up" in firewalls.inner_text(), "the pull to show")
    assert api.admin.call("GET", "/policies/1/consumers")["items"][0]["changes_behind"] == 1
    page.get_by_label("Select 198.51.100.1", exact=True).check()
    press(page, "Allow selected")
    expect(page.locator("#found h2")).to_have_text("4 of 50 addresses blocked")
    press(page, "Undo")
    expect(page.locator("#found h2")).to_have_text("5 of 50 addresses blocked")


@pytest.mark.parametrize("has_script", [True, False], ids=["script", "no-script"])
def test_the_list_jumped(open_page, ui, api, has_script):
    # Without the script, times are in UTC and a button asks on a page of its own.
    zone, zone_name = (ZONE, "UTC+9:30") if has_script else (UTC, "UTC")
    agree = confirm if has_script else confirm_on_its_page
    flooder = api.client(api.reporter_token("stolen"))
    api.admin.call("PATCH", "/reporters/1", {"hourly_limit": 200})
    assert api.blocklist() == []
    next_second()
    report_all(flooder, [f"198.51.100.{host}" for host in range(1, 231)])
    assert len(api.blocklist()) == 200
    next_second()

    page = open_page(ui, timezone_id=ZONE.key, java_script_enabled=has_script)
    follow(page.get_by_role("navigation", name="Period"), "1 hour")
    expect(page.get_by_role("navigation", name="Period").locator("[aria-current]")).to_have_text("1 hour")
    jump = page.locator("#sizes li", has_text="paranoid").get_by_role("link", name="Largest change: +200")
    end = datetime.fromisoformat(jump.get_attribute("href").split("to=")[1]).astimezone(zone)
    expect(jump).to_contain_text(f"{end:%H:%M}")
    expect(page.locator("#sizes a:has(.chart-marked)").first).to_have_attribute("href", jump.get_attribute("href"))
    jump.click()
    expect(page.get_by_role("heading", level=2).first).to_contain_text(f"{end:%H:%M} {zone_name}")
    expect(row(page.locator("#causes"), "Reports")).to_contain_text("Reports 200 0", use_inner_text=True)
    expect(page.locator("#changes")).to_contain_text("50 of 200")

    api.report("192.0.2.1")
    follow(row(page.locator("#sources"), "stolen"), "Preview a retraction")
    expect(row(page, "paranoid").locator(".number")).to_have_text("200")
    assert len(api.blocklist()) == 201
    press(page, "Preview")
    fill(page, {"Reason": "A stolen token"})
    press(page, "Retract")
    expect(page.get_by_role("status")).to_contain_text("paranoid lost 200 entries")
    assert api.blocklist() == ["192.0.2.1"]
    agree(row(page, "A stolen token"), "Restore")
    expect(row(page, "A stolen token")).to_contain_text("restored")
    assert len(api.blocklist()) == 201

    go(page, "Dashboard")
    follow(page, "Held reports")
    agree(page.locator("#held"), "Release")
    expect(page.get_by_role("status")).to_have_text("Released 30 held reports.")
    assert len(api.blocklist()) == 231
    api.admin.call("PATCH", "/reporters/1", {"hourly_limit": 1})
    report_all(flooder, ["203.0.113.1", "203.0.113.2"])
    page.reload()
    agree(page.locator("#held"), "Discard")
    expect(page.get_by_role("status")).to_contain_text("Discarded")
    assert api.admin.call("GET", "/reporters/1/held")["held"] == 0
    assert "203.0.113.2" not in api.blocklist()

    api.admin.call("POST", "/manual-blocks/import?reason=The+wrong+file", data="2001:db8::1\n2001:db8::2\n")
    assert "2001:db8::2" in api.blocklist()
    page.goto("/app/policies/1/changes")
    imported = row(page.locator("#edits"), "imported 2 entries into the manual blocks: The wrong file")
    agree(imported, "Undo")
    expect(imported).to_contain_text("Undone")
    assert "2001:db8::2" not in api.blocklist()


def test_is_everything_alive(open_page, make_ui, api, provider):
    web = api.client(api.reporter_token("web-01"))
    report_all(web, ["192.0.2.1", "192.0.2.2"])
    api.report("192.0.2.2")
    api.admin.call("POST", "/manual-blocks", {"cidr": "198.51.100.0/24", "reason": "A noisy network"})
    edge, dead = (api.client(api.consumer_token(name)) for name in ["edge", "dead"])
    api.consumer_token("unused")
    for client in (edge, dead):
        assert client.get("/api/v1/blocklist", headers={"User-Agent": "nft-follow/2"}).ok
    assert api.client(api.consumer_token("proxy")).get("/api/v1/forward-auth/203.0.113.1").ok
    api.restart()
    api.sql("UPDATE consumers SET last_pulled_at = ? WHERE name = 'dead'", "2020-01-01T00:00:00Z")
    api.report("192.0.2.3")

    ui = make_ui(api, env=provider.env)
    admin = open_page(ui)
    admin.goto("/app/consumers/1")
    admin.get_by_text("Add a label").click()
    admin.get_by_label("Label of").fill("Rack 4")
    press(admin, "Set label")
    expect(row(admin, "Rack 4")).to_contain_text("from 127.0.0.1")

    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "night-shift", "role": "operator"})
    cookies = provider.sign_in(ui, "on-call", groups=["night-shift"])[0].cookies
    page = open_page(ui, signed_in=False)
    page.context.add_cookies([{"name": "irdb_session", "value": cookies["irdb_session"], "url": ui.url}])
    page.goto("/app/dashboard")
    follow(page.get_by_role("region", name="Warnings"), "Consumer")
    expect(page.get_by_role("heading", level=1)).to_have_text("dead")
    expect(page.locator("#health .badge")).to_have_text("Stalled")

    go(page, "Consumers")
    expect(page.locator("tbody .badge")).to_have_text(["Healthy", "Stalled", "Never pulled", "Healthy"])
    expect(row(page, "proxy")).to_contain_text("Pulls no list")
    follow(page, "edge")
    for text in ["Calls from 127.0.0.1", "Client nft-follow/2", "Lag 1 change behind"]:
        expect(page.locator("#health")).to_contain_text(text, use_inner_text=True)
    expect(page.locator("#list h2")).to_have_text("Its list has 4 entries")
    fill(page, {"Find in the list": "198.51.100.77"})
    press(page, "Find")
    expect(page.locator("tbody tr")).to_have_text(["198.51.100.0/24 Manual block"], use_inner_text=True)

    go(page, "Reporters")
    follow(page, "web-01")
    expect(page.locator("#activity .legend").first).to_contain_text("spam · 2")
    expect(page.locator("#last-reports a.address")).to_have_text(["192.0.2.2", "192.0.2.1"])
    expect(row(page.locator("#alone"), "paranoid").locator(".address")).to_have_text(["192.0.2.1"])


def test_a_reporter_that_surges_is_not_healthy(open_page, ui, api):
    flooder = api.client(api.reporter_token("stolen"))
    api.admin.call("PATCH", "/reporters/1", {"hourly_limit": 5000})
    report_all(flooder, [f"2001:db8::{host:x}" for host in range(1, 2001)])
    wait_until(lambda: api.admin.call("GET", "/reporters/1")["last_seen_at"], "the token's use to be stored")
    page = open_page(ui)
    go(page, "Reporters")
    expect(row(page, "stolen").locator(".badge")).to_have_text("Surging")
    expect(row(page, "stolen").locator("[data-label='Hourly limit']")).to_have_text("5,000")
    follow(page, "stolen")
    expect(page.locator("#health .badge")).to_have_text("Surging")


@pytest.mark.sample_data
def test_tighten_the_policy(open_page, make_api, make_ui, sample_data, tmp_path):
    geoip = {"GEOIP_COUNTRY_DB": "GeoLite2-Country-Test.mmdb", "GEOIP_ASN_DB": "GeoLite2-ASN-Test.mmdb"}
    api = make_api(env={name: shutil.copy(sample_data / "geoip" / file, tmp_path) for name, file in geoip.items()})
    report_all(api.reporter, ["192.0.2.1", "192.0.2.2", "2001:db8::1"])
    report_all(api.client(api.reporter_token("second")), ["192.0.2.2", "2001:db8::2"])
    page = open_page(make_ui(api))
    preview = page.locator("#preview")

    go(page, "Policies")
    follow(page, "New policy")
    fill(page, {"Name": "agreed", "Spam spam": "0,5", "Reporters that must agree": "2", "IPv6 prefix length": "64"})
    page.keyboard.press("Enter")
    told = "2 added 192.0.2.2 2001:db8::/64 0 removed 1 left out for want of reporters 192.0.2.1 1 of 2 reporters"
    expect(preview).to_contain_text(told, use_inner_text=True)
    assert len(api.admin.call("GET", "/policies")["items"]) == 3
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved the policy agreed")
    saved = api.admin.call("GET", "/policies/4")
    assert (saved["thresholds"], saved["min_reporters"], saved["ipv6_prefix_length"]) == ({"spam": 0.5}, 2, 64)

    follow(page, "add it as a feed")
    fill(page, {"Country code or AS number": "se"})
    press(page, "Preview")
    expect(preview).to_contain_text("89.160.20.112/28")
    fill(page, {"URL": "geoip:asn/1221"})
    press(page, "Save")
    expect(preview).to_contain_text("1.128.0.0/11")
    assert (serious_faults(page), api.admin.call("GET", "/feeds")["items"]) == ([], [])
    press(page, "Save")
    expect(row(page, "geoip:asn/1221")).to_contain_text("OK")

    page.goto("/app/reporters/1")
    fill(page, {"Hourly limit": "1", "Lookups": "By the policy agreed"})
    press(page, "Try the limit")
    expect(preview).to_contain_text("a limit of 1 would have held 2 reports, in 1 hour")
    assert api.admin.call("GET", "/reporters/1")["hourly_limit"] is None
    press(page, "Save")
    expect(page.locator("#health")).to_contain_text("Limit per hour 1", use_inner_text=True)
    assert api.admin.call("GET", "/reporters/1")["lookup_policy_id"] == 4

    login = {"machine_id": "agent", "password": api.reporter_token("agent")}
    agent = api.client(api.client().call("POST", "/v1/watchers/login", login)["token"])
    agent.call("POST", "/v1/alerts", [alert("acme/odd-login", "Ip", "192.0.2.9"), alert("acme/wide", "Country", "SE")])
    go(page, "Category mapping")
    wait_until(lambda: page.reload() and page.locator("#skipped").count(), "what was skipped to show")
    expect(row(page.locator("#skipped"), "agent")).to_contain_text("Such as SE")
    follow(row(page, "acme/odd-login"), "Map it")
    fill(page, {"Pattern": "acme/odd-*", "Category": "brute_force"})
    press(page, "Preview changes")
    expect(preview).to_contain_text(re.compile(r"acme/odd-login\s*Now scanner"))
    press(page, "Save")
    expect(row(page.locator("#crowdsec"), "acme/odd-*")).to_contain_text("brute_force")
    expect(row(page, "acme/odd-login")).to_have_count(0)


def alert(scenario, scope, value):
    """As a CrowdSec agent sends it."""
    at = (datetime.now(UTC) - timedelta(seconds=5)).strftime("%Y-%m-%dT%H:%M:%SZ")
    source = {"scope": scope, "value": value}
    return {"scenario": scenario, "message": "Seen", "events_count": 1, "start_at": at, "stop_at": at, "source": source}
