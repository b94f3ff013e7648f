"""From an empty install to a working blocklist, in the browser alone."""

from playwright.sync_api import expect

from browser.support import fill, follow, go, press, row, sign_in
from harness import run


def copy_snippet(page):
    """What the Copy button of the open set-up guide puts on the clipboard."""
    button = page.locator("#setup [data-copy]:visible")
    button.click()
    expect(button).to_have_text("Copied")
    return page.evaluate("navigator.clipboard.readText()")


def paste(snippet):
    return run(["sh", "-c", snippet], env={"PATH": "/usr/bin:/bin"}).stdout


def test_first_day(open_page, ui, feed_server):
    page = open_page(ui, signed_in=False, permissions=["clipboard-read", "clipboard-write"])
    page.goto("/")
    sign_in(page, ui)
    notices = page.get_by_role("status")
    steps = page.get_by_role("heading", name="Three steps to your first blocklist")
    expect(steps).to_be_visible()

    follow(page, "New reporter")
    fill(page, {"Name": "web-01"})
    press(page, "Save")
    token = page.locator("#new-token pre").inner_text()
    report = copy_snippet(page)
    assert token.startswith("irdb_rep_") and token in report
    for _ in range(2):
        assert "report_id" in paste(report)
    page.reload()
    assert token not in page.content()

    go(page, "Consumers")
    follow(page, "New consumer")
    fill(page, {"Name": "edge", "Policy": "moderate: after 2 reports or one ban"})
    page.get_by_label("Create a token for it").uncheck()
    press(page, "Save")
    press(page, "Create a token")
    expect(page.locator("#new-token")).to_contain_text("irdb_con_")
    pull = copy_snippet(page)
    assert paste(pull) == "203.0.113.7\n"

    page.keyboard.press("/")
    page.keyboard.type(" 203.0.113.7\n")
    expect(page.locator("#verdict h2")).to_have_text("Blocked by moderate")

    go(page, "Manual blocks")
    fill(page, {"Address or subnet": "198.51.100.77/30", "Reason": "A noisy network"})
    press(page, "Block")
    expect(notices).to_contain_text("Blocked 198.51.100.76/30")

    follow(page, "Import")
    table = b"\xef\xbb\xbfip;reason\r\n2001:db8::5;from the old firewall\r\n192.0.2.200;likewise\r\n"
    page.get_by_label("File").set_input_files({"name": "old.csv", "mimeType": "text/csv", "buffer": table})
    press(page, "Preview")
    expect(page.locator("#result")).to_contain_text("192.0.2.200, 2001:db8::5")
    press(page, "Import")
    expect(notices).to_contain_text("Imported 2 entries")
    expect(row(page, "2001:db8::5")).to_contain_text("from the old firewall")

    follow(page, "192.0.2.200")
    press(page, "Let it in")
    expect(page.locator("#verdict h2")).to_contain_text("Allowed")
    assert paste(pull).split() == ["198.51.100.76/30", "203.0.113.7", "2001:db8::5"]

    go(page, "Feeds")
    follow(page, "New feed")
    fill(page, {"Name": "Partner list", "URL": feed_server.url})
    press(page, "Save")
    expect(row(page, "Partner list").locator("[data-label=Entries]")).to_have_text("2")

    go(page, "Policies")
    follow(page, "moderate")
    page.get_by_label("brute_force").fill("5")
    page.get_by_label("Partner list").check()
    press(page, "Preview changes")
    preview = page.locator("#preview")
    expect(preview).to_contain_text("2 added 192.0.2.10 192.0.2.64/28 1 removed 203.0.113.7", use_inner_text=True)
    assert "203.0.113.7" in paste(pull)
    press(page, "Save")
    expect(notices).to_contain_text("Saved the policy moderate")
    assert paste(pull).split() == ["192.0.2.10", "192.0.2.64/28", "198.51.100.76/30", "2001:db8::5"]

    go(page, "Settings")
    press(page, "Rebuild scores")
    expect(notices).to_contain_text("recompute-scores is done")
    expect(row(page, "recompute-scores")).to_contain_text("OK")

    go(page, "Dashboard")
    expect(steps).to_have_count(0)

    go(page, "Audit log")
    actions = page.locator("tbody tr", has_text="Local Admin").locator("a.tag").all_inner_texts()
    expected = {"reporter.created", "consumer.created", "token.created", "manual_block.created", "feed.created"}
    assert expected | {"manual_block.imported", "allowlist.created", "policy.updated", "job.triggered"} <= set(actions)
    assert token not in page.content()
    follow(page, "policy.updated")
    expect(page.locator("tbody tr")).to_have_count(1)
    expect(page.locator("tbody tr")).to_contain_text("Local Admin changed the policy moderate.", use_inner_text=True)
    expect(page.locator(".changes")).to_contain_text("Threshold for brute_force 1.5 → 5", use_inner_text=True)

    press(page, "Account: Local Admin")
    press(page, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    page.goto("/app/audit")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
