"""The address page: blocked or not, why, until when, and how to let it in."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from browser.support import fill, follow, press, row

IP = "203.0.113.9"


def test_a_forgiven_address_leaves_the_lists_until_that_is_undone(page, api):
    api.report(IP)
    api.report(IP)
    page.goto(f"/app/ips/{IP}")
    press(page, "Forgive")
    expect(page.get_by_text(f"Forgave {IP}, by retracting 2 reports.")).to_be_visible()
    expect(page.get_by_role("button", name="Forgive")).to_have_count(0)
    assert api.blocklist() == []
    assert api.admin.call("GET", "/allowlist")["items"] == []
    assert [it["reason"] for it in api.admin.call("GET", "/retractions")["items"]] == ["Forgiven by Local Admin"]

    press(page, "Undo")
    assert api.blocklist() == [IP]


def test_a_scored_address_says_why_and_until_when_and_is_let_in_with_one_click(page, api):
    api.report(IP)
    api.report(IP)
    page.goto(f"/app/ips/{IP}")
    verdict = page.locator("#verdict")
    expect(verdict).to_contain_text("Its brute_force score of 2.00 meets the moderate threshold of 1.5")
    ends = {policy["policy"]: policy["listed_until"] for policy in api.admin.call("GET", f"/ips/{IP}")["policies"]}
    expect(verdict.locator("time").first).to_have_attribute("datetime", ends["paranoid"])
    expect(row(page, "moderate").locator("[data-label=Until] time").first).to_have_attribute(
        "datetime", ends["moderate"]
    )
    expect(row(page, "strict")).to_contain_text("Not listed brute_force 2.00 < 2.5", use_inner_text=True)
    expect(page.locator(".chart-label")).to_have_text(["paranoid 0.5", "moderate 1.5", "strict 2.5"])

    press(page, "Let it in")
    expect(verdict.locator("h2")).to_contain_text("Allowed")
    assert api.blocklist() == []
    (entry,) = api.admin.call("GET", "/allowlist")["items"]
    assert entry["reason"] == "Allowed by Local Admin"
    assert abs(datetime.fromisoformat(entry["expires_at"]) - datetime.now(UTC) - timedelta(days=1)) < timedelta(hours=1)

    press(verdict, "Remove")
    press(page.get_by_role("dialog"), "Remove")
    expect(verdict.locator("h2")).to_contain_text("Blocked")
    assert api.blocklist() == [IP]


def test_a_score_that_outlasts_a_block_is_named_beside_it(page, api):
    api.report(IP)
    page.goto(f"/app/ips/{IP}")
    press(page, "Block")
    expect(page.locator("#verdict")).to_contain_text("ends in 1 day")
    expect(row(page, "paranoid")).to_contain_text("Manual block, and brute_force 1.00 ≥ 0.5")
    expect(row(page, "paranoid")).to_contain_text("in 14 days")
    expect(row(page, "strict")).not_to_contain_text("brute_force")
    expect(row(page, "strict")).to_contain_text("in 1 day")


def test_want_of_reporters_a_prefix_and_a_retraction_are_told_as_they_are(page, api):
    api.admin.call("PATCH", "/policies/1", {"min_reporters": 2})
    api.admin.call("PATCH", "/policies/2", {"ipv6_prefix_length": 64})
    api.report("2001:db8::1")
    page.goto("/app/ips/2001:db8::1")
    expect(page.locator("#verdict")).to_contain_text("A score meets a threshold, but it has only 1 of 2 reporters.")
    expect(row(page, "paranoid")).to_contain_text("Only 1 of 2 reporters")

    api.report("2001:db8::2")
    page.reload()
    expect(page.locator("#verdict")).to_contain_text(
        "The scores within 2001:db8::/64 add up to a threshold of moderate."
    )
    api.admin.call("POST", "/retractions", {"ip": "2001:db8::1", "reason": "A mistake"})
    page.reload()
    expect(page.locator("#verdict")).to_contain_text("Its reports no longer count.")
    expect(page.get_by_text("Retracted", exact=True)).to_have_count(2)


def test_an_unseen_address_is_blocked_in_one_step(page, api):
    page.goto("/app/ips?q=[2001:DB8::1]:443")
    expect(page.get_by_role("heading", level=1)).to_have_text("2001:db8::1")
    verdict = page.locator("#verdict")
    expect(verdict).to_contain_text("Not blocked by any policy")
    expect(verdict).to_contain_text("Nobody has reported this address")
    fill(page, {"For how long": "For good", "Reason (optional)": "Seen in the mail log"})
    press(page, "Block")
    for text in ["Blocked by every policy", "Seen in the mail log", "No end date"]:
        expect(verdict).to_contain_text(text)
    assert api.blocklist() == ["2001:db8::1"]


def test_the_subnet_or_the_feed_behind_a_block_is_named(page, api, feed_server):
    api.admin.call("POST", "/manual-blocks", {"cidr": "203.0.113.0/24", "reason": "Hosting range"})
    page.goto(f"/app/ips/{IP}")
    expect(page.locator("#verdict")).to_contain_text("Manual block for 203.0.113.0/24: Hosting range")

    feed = api.admin.call("POST", "/feeds", {"name": "Partner", "url": feed_server.url, "kind": "block"})
    api.admin.call("POST", f"/feeds/{feed['id']}/refresh")
    page.goto("/app/ips/192.0.2.70")
    expect(page.locator("#verdict")).to_contain_text("Partner has 192.0.2.64/28, but no policy includes that feed")
    api.report("192.0.2.70")
    page.reload()
    expect(page.locator("#verdict h2")).to_contain_text("Blocked")
    expect(page.locator("#verdict")).to_contain_text("but no policy includes that feed")


def test_search_keeps_its_filters_from_page_to_page_and_in_its_export(page, api):
    reports = [{"ip": f"198.51.100.{host}", "category": "spam"} for host in range(1, 61)]
    api.reporter.call("POST", "/api/v1/report/batch", {"reports": [*reports, {"ip": IP, "category": "scanner"}]})
    page.goto("/app/ips")
    fill(page, {"Category": "spam"})
    press(page, "Filter")
    pager = page.get_by_role("navigation", name="Pages")
    expect(pager).to_contain_text("50 of 60")
    seen = page.locator("tbody a").all_inner_texts()
    follow(page, "Next")
    expect(pager).to_contain_text("60 of 60")
    expect(page.get_by_label("Category")).to_have_value("spam")
    assert sorted(seen + page.locator("tbody a").all_inner_texts()) == sorted(report["ip"] for report in reports)

    with page.expect_download() as download:
        follow(page, "Export CSV")
    assert len(download.value.path().read_text().splitlines()) == 61
