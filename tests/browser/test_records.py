"""Each kind of record is created, saved and deleted through its own form."""

from playwright.sync_api import expect

from browser.support import fill, follow, press, row


def test_saving_changes_only_what_was_edited_and_deleting_removes_it(page, api, feed_server):
    def named(section):
        items = api.admin.call("GET", f"/{section}")["items"]
        return [item for item in items if item.get("name", item.get("display_name")) in ("First", "Second")]

    notice = page.locator(".notice.good").last
    new = {
        "policies": {"Spam spam": "1.25"},
        "categories": {"Slug": "scraping", "Days": "3"},
        "feeds": {"URL": feed_server.url, "Kind": "Allow what it lists", "Fetch every": "1 day"},
        "users": {"Subject": "someone", "Email": "someone@example.com", "Role": "Operator"},
        "reporters": {"Trust weight": "0.5"},
        "consumers": {"Policy": "strict: blocks the least, after 3 reports"},
    }
    for section, values in new.items():
        page.goto(f"/app/{section}/new")
        fill(page, {"Name": "First", **values})
        press(page, "Save")
        expect(notice).to_contain_text("First has 2 entries" if section == "feeds" else "First")
        (before,) = named(section)

        page.goto(f"/app/{section}/{before['id']}")
        fill(page, {"Name": "Second"})
        press(page, "Save")
        expect(notice).to_contain_text("Second")
        (after,) = named(section)
        changed = {field for field in before if before[field] != after[field] and not field.endswith("_at")}
        assert changed == {"display_name" if section == "users" else "name"}

        page.goto(f"/app/{section}/{before['id']}")
        for step in ["Deactivate", "Delete"] if section in ("reporters", "consumers") else ["Delete"]:
            press(page, step)
            press(page.get_by_role("dialog"), step)
            expect(notice).to_contain_text(f"{step}d")
        assert named(section) == []


def test_the_lists_and_the_audit_log_are_filtered_and_exported(page, api):
    def export():
        with page.expect_download() as download:
            follow(page, "Export CSV")
        return download.value.path().read_text()

    for section, collection in [("subnets", "/manual-blocks"), ("allowlist", "/allowlist")]:
        api.admin.call("POST", collection, {"ip": "192.0.2.1", "reason": "One host"})
        api.admin.call("POST", collection, {"cidr": "198.51.100.0/24", "reason": f"Among the {section}"})
        page.goto(f"/app/{section}")
        assert f"Among the {section}" in export()
        fill(page, {"Kind": "Subnet"})
        press(page, "Filter")
        expect(page.locator("tbody .address")).to_have_text(["198.51.100.0/24"])
        assert len(export().splitlines()) == 2

    page.goto("/app/audit")
    fill(page, {"Target": "Allowlist", "From (UTC)": "2020-01-01T00:00"})
    press(page, "Filter")
    expect(page.locator("tbody a.tag")).to_have_text(["allowlist.created"] * 2)
    assert len(export().splitlines()) == 3
    follow(row(page, "One host"), "192.0.2.1")
    expect(page.locator("tbody tr")).to_have_count(1)
    fill(page, {"To (UTC)": "2020-01-02T00:00"})
    press(page, "Filter")
    expect(page.get_by_text("No entry matches")).to_be_visible()


def test_a_policy_is_copied_with_one_click(page, api):
    page.goto("/app/policies")
    follow(page, "moderate")
    press(page, "Make a copy")
    expect(page.locator("h1")).to_have_text("moderate copy")
    thresholds = {policy["name"]: policy["thresholds"] for policy in api.admin.call("GET", "/policies")["items"]}
    assert thresholds["moderate copy"] == thresholds["moderate"] != {}
