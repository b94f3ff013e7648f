"""Adding a host, and seeing how it does."""

import re

from playwright.sync_api import expect

from browser.support import confirm, fill, follow, go, press, row


def test_a_join_key_gives_one_paste_and_the_host_then_shows_its_state(page, api):
    go(page, "Hosts")
    follow(page, "Add a host")
    fill(page, {"Name of the join key": "Web servers", "Hosts that may join": "2"})
    press(page, "Create a join key")
    key = re.search(r"echo (irdb_key_\S+) \| irdb-agent join --url", page.locator("#paste pre").inner_text())[1]
    page.reload()
    assert key not in page.content()

    status = {"version": "1.2.3", "entries": 7, "is_watch_only": False, "reports_waiting": 4}
    status |= {"dropped_packets": 1200, "dropped_bytes": 1}
    for name, problems in [("web-1", []), ("web-2", ["The log <b>a</b> has stopped matching."])]:
        reporter = api.client(api.client(key).call("POST", "/api/v1/join", {"name": name})["reporter_token"])
        reporter.call("POST", "/api/v1/host-status", status | {"problems": problems})
    api.restart()
    go(page, "Hosts")
    expect(row(page, "web-1")).to_contain_text(
        "version 1.2.3 Protected just now 7 entries 1,200 4", use_inner_text=True
    )
    fill(page, {"Show": "Those that need attention"})
    press(page, "Filter")
    expect(page.locator("tbody tr")).to_have_text([re.compile("web-2.*The log <b>a</b> has stopped matching", re.S)])

    confirm(row(page, "web-2"), "Remove")
    expect(page.get_by_text("No host matches")).to_be_visible()
    follow(page, "Add a host")
    expect(row(page, "Web servers")).to_contain_text("Used up moderate 2 of 2", use_inner_text=True)
    confirm(row(page, "Web servers"), "Revoke")
    expect(row(page, "Web servers")).to_contain_text("Revoked")
