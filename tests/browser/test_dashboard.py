"""The dashboard's figures and warnings."""

from playwright.sync_api import expect

from browser.support import follow

LONG_AGO = "2020-01-01T00:00:00Z"


def test_it_counts_what_is_listed_and_warns_of_what_has_stopped(page, api):
    for ip in ["10.0.0.1", "203.0.113.9", "203.0.113.9"]:
        api.report(ip)
    # Only a manual block lists a private address, and here only on one list.
    api.admin.call("POST", "/manual-blocks", {"ip": "10.0.0.1", "reason": "By hand"})
    for policy_id in (2, 3):
        api.admin.call("PATCH", f"/policies/{policy_id}", {"include_manual_blocks": False})
    api.reporter_token("retired")
    for number in range(5):
        api.consumer_token(f"unplugged-{number}")
    retired = "(SELECT id FROM reporters WHERE name = 'retired')"
    api.sql(f"UPDATE api_tokens SET last_used_at = ? WHERE reporter_id = {retired}", LONG_AGO)
    api.sql("UPDATE consumers SET last_pulled_at = ?", LONG_AGO)
    api.restart()

    page.goto("/dashboard")
    figures = ["Reports 3", "Listed by paranoid 2", "Listed by moderate 1", "Listed by strict 0"]
    expect(page.locator(".stat")).to_contain_text(figures, use_inner_text=True)
    expect(page.locator(".legend")).to_contain_text("brute_force · 3")
    warnings = page.get_by_role("region", name="Warnings")
    for text in ["retired has sent nothing", "has not pulled", "paranoid lists 10.0.0.1", "3 more like these"]:
        expect(warnings).to_contain_text(text, use_inner_text=True)
    expect(warnings.locator("li:visible", has_text="unplugged")).to_have_count(2)
    follow(warnings, "Allowlist")
    expect(page.get_by_role("button", name="Allow private ranges")).to_be_visible()
