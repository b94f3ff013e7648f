"""Trying a policy on past reports, a feed's scorecard, and the dashboard as a report."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from browser.support import PHONE, STICKS_OUT, press, serious_faults


def test_a_nearby_setting_is_compared_and_taken_into_the_form_with_one_click(page, api):
    for host, days in [(1, 5), (2, 4), (3, 3), (4, 2), (5, 1)]:
        api.report(f"192.0.2.{host}", observed_at=(datetime.now(UTC) - timedelta(days=days)).isoformat())
    page.goto("/app/policies/1")
    page.get_by_label("Days after the last report").fill("20")
    page.get_by_label("Good addresses").fill("Accepted publickey for ops from 192.0.2.77 port 5000")
    press(page, "Run a backtest")

    rows = page.locator("#backtest tbody tr")
    expect(rows).to_contain_text(
        ["The saved policy 0.0%", "Your draft 0.0%", "from 3 addresses 40.0%"], use_inner_text=True
    )
    expect(rows.filter(has_text="from 3 addresses").locator(".text-bad")).to_have_text("1")
    expect(page.locator("#backtest .chart-dot")).to_have_count(7)
    assert serious_faults(page) == []
    page.set_viewport_size(PHONE)
    assert not page.evaluate(STICKS_OUT)

    press(page, "Use: List a /24 from 3 addresses")
    expect(page.get_by_label("Addresses that list their /24")).to_have_value("3")
    expect(page.get_by_label("Days after the last report")).to_have_value("20")
    assert api.admin.call("GET", "/policies/1")["subnet_min_addresses"] is None
    press(page, "Save")
    assert api.blocklist() == ["192.0.2.0/24"]
    page.goto("/app/ips/192.0.2.77")
    expect(page.locator("#verdict")).to_contain_text("5 of its neighbours are listed")


def test_an_address_is_explained_by_the_policy_that_firewalls_have(page, api):
    api.consumer_token("edge", "moderate")
    for _ in range(3):
        api.report("192.0.2.1")
    page.goto("/app/ips/192.0.2.1")
    expect(page.locator("#verdict")).to_contain_text("meets the moderate threshold of 1.5")
    expect(page.locator("#policies tbody tr").first).to_contain_text("moderate")
    page.goto("/app/consumers/new")
    choices = [
        "paranoid: blocks the most, after 1 report",
        "moderate: after 2 reports or one ban",
        "strict: blocks the least",
    ]
    expect(page.get_by_label("Policy").locator("option")).to_contain_text(choices)


def test_the_demo_has_results_that_follow_the_period_and_print_without_the_menus(open_page, demo):
    page = open_page(demo)
    attackers = []
    for period in ["24h", "30d"]:
        page.goto(f"/app/dashboard?period={period}")
        attackers.append(int(page.locator("#results strong").first.inner_text().replace(",", "")))
    assert 0 < attackers[0] < attackers[1]
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
    expect(page.locator("#results")).to_be_visible()

    page.goto("/app/feeds/1")
    expect(page.locator("#scorecard")).to_contain_text("of its entries overlap the block feed Example proxies")
