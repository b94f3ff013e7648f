"""Whatever admins ask for, reports, pulls, checks and health keep answering."""

import json
from collections import Counter
from functools import partial

import requests

from faults.essentials import PAST_THE_TOKEN_CACHE, Essentials
from faults.filled import fill_reports, scattered
from faults.stall import stall_reads
from harness import wait_until, wire
from harness.feeds import addresses
from harness.traffic import another, repeating

ADMIN = "/api/v1/admin"
DEEP_PAGE = f"{ADMIN}/ips?page=1999"
# An admin's call that finds their own queue full may be refused.
SERVED_OR_REFUSED = {200, 503}
PREVIEWS = 40


def policy_paths(api):
    return {policy["name"]: f"/policies/{policy['id']}" for policy in api.admin.call("GET", "/policies")["items"]}


def test_deep_pages_exports_previews_and_a_recompute_on_200000_addresses_starve_nothing(each_api):
    api, listed = each_api, scattered(200_000, block=1)
    fill_reports(api, listed)
    api.start()
    viewer, essentials = api.client(api.admin_token("viewer")), Essentials(api, listed)
    preview = f"{ADMIN}{policy_paths(api)['paranoid']}/preview"
    assert api.blocklist() == listed
    # Among equal scores, the address that was reported last comes first.
    assert [item["ip"] for item in viewer.call("GET", DEEP_PAGE)["items"]] == listed[199:99:-1]

    calls = [
        *[(viewer, "GET", DEEP_PAGE, None)] * 16,
        *[(viewer, "GET", f"{ADMIN}/ips/export", None)] * 2,
        *[(viewer, "GET", f"{ADMIN}/stats/dashboard", None)] * 2,
        (viewer, "GET", preview, None),
        (viewer, "POST", preview, {"thresholds": {"brute_force": 0.9}}),
        (api.internal, "POST", "/jobs/recompute-scores", {"full": True}),
    ]
    answers = Counter()

    def call(caller, method, path, body):
        try:
            # An export's status is of use even if its end is never reached.
            with caller.request(method, path, json=body, stream=True) as reply:
                answers[path, reply.status_code] += 1
                for _ in reply.iter_content(65536):
                    pass
        except requests.RequestException:
            pass
        return False

    with repeating([partial(call, another(caller), *rest) for caller, *rest in calls]):
        try:
            essentials.assert_answered_for(2 * PAST_THE_TOKEN_CACHE)
            wait_until(lambda: answers[DEEP_PAGE, 200], "a viewer in the crowd to get the deep page", 120)
        finally:
            # Seeing the exports and the recompute to their end would take minutes.
            api.kill()
    # A job that has run answers 202.
    assert {status for _, status in answers} <= {202, *SERVED_OR_REFUSED}, answers


def assert_still_stalled(viewers):
    """Some viewers are still waiting, and the others were refused. Returns those who wait."""
    answered = [viewer for viewer in viewers if wire.is_answered(viewer)]
    assert {wire.reply(viewer).status for viewer in answered} <= {503}
    assert len(answered) < len(viewers), "the answers came only once the viewers had been given up on"
    return [viewer for viewer in viewers if viewer not in answered]


def test_admin_reads_that_never_end_starve_nothing(each_api, cleanup):
    api, listed = each_api, addresses(10)
    for ip in listed:
        api.report(ip)
    viewer, essentials = api.client(api.admin_token("viewer")), Essentials(api, listed)
    paths = [f"{ADMIN}{path}" for path in ("/ips", "/ips/export", f"/ips/{listed[0]}", "/stats/dashboard")]

    with stall_reads(api, "ip_enrichment") as reached:
        viewers = [cleanup.enter_context(wire.ask(api, viewer, path)) for path in paths * 15]
        reached()
        essentials.assert_answered()
        waiting = assert_still_stalled(viewers)
        essentials.assert_answered_for(PAST_THE_TOKEN_CACHE)
    if api.mariadb:
        assert {wire.reply(viewer).status for viewer in waiting} <= SERVED_OR_REFUSED
        assert [viewer.get(path).status_code for path in paths] == [200] * len(paths)


def test_a_check_never_waits_behind_a_preview(each_api, cleanup):
    api, listed = each_api, scattered(30_000, block=1)
    fill_reports(api, listed)
    api.start()
    consumer, path = api.consumer, f"{ADMIN}{policy_paths(api)['strict']}/preview"
    # No policy has a threshold this low, so each preview reads every score. They take turns.
    draft = json.dumps({"thresholds": {"brute_force": 0.01}}).encode()
    previews = [cleanup.enter_context(wire.ask(api, api.admin, path, body=draft)) for _ in range(PREVIEWS)]
    first = wait_until(lambda: next(filter(wire.is_answered, previews), None), "the first preview")
    assert json.load(wire.reply(first))["added"] == len(listed)

    # Nobody has asked for this consumer's list yet.
    assert consumer.get("/api/v1/forward-auth", headers={"X-Forwarded-For": listed[0]}).status_code == 403
    assert consumer.call("GET", "/api/v1/check", params={"ip": listed[0]})["listed"]
    # A check that had joined their queue would leave only the last one or two still running.
    assert sum(not wire.is_answered(preview) for preview in previews) > 4, "the checks waited for the previews"
