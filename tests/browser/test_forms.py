"""Refused forms, questions before destructive steps, and long work, with and without the script."""

import pytest
from playwright.sync_api import expect

from browser.support import PHONE, fill, follow, press, row
from harness.ui import csrf_token


def test_a_refused_form_keeps_its_values_and_says_why_beside_the_field(page, api):
    page.goto("/app/subnets")
    fill(page, {"Address or subnet": "example.com", "Reason": "Kept", "Expires": "In 7 days"})
    press(page, "Block")
    address = page.get_by_label("Address or subnet")
    expect(address).to_have_accessible_description("The address must be an IP address, not a host name.")
    expect(address).to_be_focused()
    expect(page.get_by_label("Reason")).to_have_value("Kept")
    expect(page.get_by_label("Expires")).to_have_value("604800")

    fill(page, {"Address or subnet": "2000::/8", "Expires": "On a date", "Date (UTC)": "2999-01-31T12:30"})
    press(page, "Block")
    page.get_by_label("Force").check()
    assert api.blocklist() == []
    press(page, "Block")
    follow(row(page, "2000::/8"), "Edit")
    fill(page, {"Reason": "Changed"})
    press(page, "Save")
    expect(row(page, "2000::/8")).to_contain_text("Changed")
    assert api.admin.call("GET", "/manual-blocks")["items"][0]["expires_at"] == "2999-01-31T12:30:00Z"


@pytest.mark.parametrize("script", [True, False], ids=["script", "no script"])
def test_a_destructive_step_asks_first(open_page, ui, api, script):
    api.admin.call("POST", "/manual-blocks", {"ip": "192.0.2.1", "reason": "Test"})
    page = open_page(ui, java_script_enabled=script, viewport=PHONE)
    press(page, "Menu")
    follow(page, "Manual blocks")
    question = page.locator("p", has_text="Remove 192.0.2.1 from this list?")
    press(page, "Remove")
    expect(question).to_be_visible()
    page.locator(":text-is('Cancel'):visible").click()
    expect(question).to_be_hidden()
    assert api.blocklist() == ["192.0.2.1"]

    press(page, "Remove")
    page.locator(".btn-danger:visible").click()
    expect(page.get_by_role("status")).to_contain_text("Removed 192.0.2.1")
    assert api.blocklist() == []


def test_a_button_that_is_refused_says_why(page, api):
    page.goto("/app/policies/3")
    api.consumer_token(policy="strict")
    press(page, "Delete")
    press(page.get_by_role("dialog"), "Delete")
    expect(page.get_by_role("status")).to_have_text("Nothing was changed. The policy is used by a consumer.")


def test_an_import_is_previewed_first_and_names_its_bad_lines(page, api):
    page.goto("/app/subnets/import")
    fill(page, {"Or paste lines": "\n192.0.2.1\n1.2.3.4.5\n192.0.2.2", "Reason": "Pasted"})
    press(page, "Preview")
    expect(page.locator("#result")).to_contain_text("2 new · 0 already there · 1 skipped")
    expect(page.locator("#result dd")).to_have_text(["list, in UTF-8", "2 IPv4 addresses", "192.0.2.1, 192.0.2.2"])
    assert api.blocklist() == []
    press(page, "Import")
    expect(page.get_by_role("status")).to_contain_text("Imported 2 entries")
    expect(row(page, "1.2.3.4.5").locator("[data-label=Line]")).to_have_text("3")
    assert api.blocklist() == ["192.0.2.1", "192.0.2.2"]

    saved_page = {"name": "list.txt", "mimeType": "text/plain", "buffer": b"<!doctype html><html>192.0.2.3</html>"}
    page.get_by_label("File").set_input_files(saved_page)
    press(page, "Preview")
    expect(page.locator("#about-file .field-error")).to_contain_text("web page")

    table = {"name": "flows.csv", "mimeType": "text/csv", "buffer": b"left,right\n192.0.2.8,192.0.2.9\n"}
    page.get_by_label("File").set_input_files(table)
    press(page, "Preview")
    expect(page.get_by_text("flows.csv is kept")).to_be_visible()
    expect(page.locator("#choices button")).to_have_text(["column=1", "column=2", "column=*"])
    press(page, "column=2")
    expect(page.locator("#result")).to_contain_text("Column right", use_inner_text=True)
    fill(page, {"Column": "left"})
    press(page, "Import")
    expect(page.get_by_role("status").first).to_contain_text("Imported 1 entry")
    assert api.blocklist() == ["192.0.2.1", "192.0.2.2", "192.0.2.9"]


def test_an_upload_may_be_large_but_not_past_the_limit(ui, api):
    client = ui.signed_in()
    form = {"csrf_token": csrf_token(client.get("/app/allowlist/import").text), "reason": "Large"}

    def upload(mebibytes):
        text = b"192.0.2.1\n" + (b"#" + b"-" * 1022 + b"\n") * 1024 * mebibytes
        return client.post("/app/allowlist/import", data=form, files={"file": ("list.txt", text)})

    assert "Imported 1 entry" in upload(3).text
    refusal = upload(66)
    assert (refusal.status_code, "64 MiB" in refusal.text) == (413, True)


def test_long_work_shows_that_it_is_running_and_then_its_result(page, api, feed_server):
    api.admin.call("POST", "/feeds", {"name": "Slow", "url": feed_server.url, "kind": "block"})
    feed_server.gate.clear()
    page.goto("/app/feeds")
    press(page, "Refresh now")
    expect(page.get_by_role("status")).to_have_text("Refreshing Slow…")
    feed_server.gate.set()
    expect(page.get_by_role("status")).to_have_text("Slow has 2 entries.")


def test_a_feeds_header_is_added_kept_masked_and_removed(page, api, feed_server):
    def save_and_refresh():
        press(page, "Save")
        expect(page.get_by_role("status")).to_have_text("Saved the feed Keyed.")
        api.admin.call("POST", "/feeds/1/refresh")
        page.goto("/app/feeds/1")

    page.goto("/app/feeds/new")
    fill(page, {"Name": "Keyed", "URL": feed_server.url, "Its value": "a-secret-key"})
    press(page, "Save")
    expect(page.locator(".field-error")).to_have_text("The header name is required.")
    fill(page, {"Add a header": "Key"})
    press(page, "Save")
    expect(page.get_by_text("Keyed has 2 entries.")).to_be_visible()

    page.goto("/app/feeds/1")
    assert "a-secret-key" not in page.content()
    fill(page, {"Add a header": "Accept", "Its value": "text/plain"})
    save_and_refresh()
    assert [feed_server.last_headers[name] for name in ("Key", "Accept")] == ["a-secret-key", "text/plain"]
    fill(page, {"URL": "http://127.0.0.1:1/list.txt"})
    press(page, "Save")
    expect(page.locator(".field-error")).to_contain_text("was for another server")
    page.goto("/app/feeds/1")
    fill(page, {"Header Key": ""})
    save_and_refresh()
    assert [feed_server.last_headers[name] for name in ("Key", "Accept")] == [None, "text/plain"]


def test_a_token_is_shown_once_and_can_be_revoked(page, api):
    page.goto("/app/tokens/new")
    fill(page, {"For": "A script with the viewer role", "Expires": "In 1 day"})
    press(page, "Create")
    token = page.locator("#new-token pre").inner_text()
    assert api.client(token).call("GET", "/api/v1/admin/me")["role"] == "viewer"
    page.reload()
    assert token not in page.content()
    press(row(page, token[:13]), "Revoke")
    press(page.get_by_role("dialog"), "Revoke")
    expect(row(page, token[:13])).to_contain_text("Revoked")
    assert api.client(token).get("/api/v1/admin/me").status_code == 403


def test_categories_reporters_and_mappings_are_edited_without_the_script(open_page, ui, api):
    page = open_page(ui, java_script_enabled=False)
    page.goto("/app/categories/new")
    fill(page, {"Name": "Scraping", "Slug": "spam", "Decay": "Linear"})
    press(page, "Save")
    expect(page.get_by_label("Slug")).to_have_accessible_description("The slug is already in use.")
    fill(page, {"Slug": "scraping"})
    press(page, "Save")
    expect(page.get_by_role("heading", name="Falls to zero in 30 days")).to_be_visible()
    fill(page, {"Decay": "Exponential", "Days": "2.5"})
    press(page, "Save")
    expect(page.get_by_role("heading", name="Halves every 2.5 days")).to_be_visible()

    api.report("192.0.2.1")
    page.goto("/app/reporters")
    follow(page, "test-reporter")
    page.get_by_text("fail2ban", exact=True).click()
    expect(page.locator("#setup pre:visible")).to_contain_text(f"irdb_url = {api.url}")
    press(page, "Deactivate")
    press(page, "Confirm")
    fill(page, {"Trust weight": "0.25"})
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved the reporter")
    (reporter,) = api.admin.call("GET", "/reporters")["items"]
    assert (reporter["trust_weight"], reporter["is_active"]) == (0.25, False)

    page.goto("/app/users")
    fill(page, {"Group": "ops", "Role": "Operator"})
    press(page, "Map group")
    expect(page.locator("#mappings tbody")).to_contain_text("ops operator", ignore_case=True, use_inner_text=True)

    page.goto("/app/allowlist")
    press(page, "Allow private ranges")
    expect(row(page, "192.168.0.0/16")).to_be_visible()
    press(page, "Allow public DNS")
    expect(page.get_by_role("status")).to_contain_text("DNS resolvers")
    for ip in ("9.9.9.9", "198.41.0.4"):
        assert api.admin.call("GET", f"/allowlist?q={ip}")["items"][0]["ip_or_cidr"] == ip
