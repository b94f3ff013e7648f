"""A role sees only the controls that it can use, and the others are refused anyway."""

import re

import pytest

from browser.support import Outline, every_page, forms_on
from harness.ui import csrf_token

READS = r"/logout$|/app/lookup$|/app/policies/\d+/backtest$"
REMEDIES = r"/app/(subnets|allowlist|ips|retractions|reporters/\d+/held)\b"
MAY_POST = {"viewer": READS, "operator": f"{READS}|{REMEDIES}"}
GROUPS = {"viewer": [], "operator": ["night-shift"]}

# Enough for any form to reach the API.
FILLED_IN = {"address": "192.0.2.1", "reason": "By hand", "text": "192.0.2.1", "owner": "admin:admin"}


@pytest.fixture(params=["viewer", "operator"])
def role(request):
    return request.param


@pytest.fixture
def client(demo, provider, role):
    return provider.sign_in(demo, f"demo-{role}", groups=GROUPS[role])[0]


def test_every_link_and_form_on_show_can_be_used(demo, client, role):
    replies = [client.get(path) for path in every_page(demo.api)]
    assert {reply.status_code for reply in replies} == {200, 403}
    outlines = [Outline(reply.text) for reply in replies]
    actions = {form.action for outline in outlines for form in outline.forms}
    assert {action for action in actions if not re.match(MAY_POST[role], action)} == set()
    assert ("/app/subnets" in actions) == (role == "operator")

    links = {link for outline in outlines for link in outline.links if link.startswith("/app/")}
    one_of_each = {re.sub(r"(?<=/ips/)[^/]+|\d+|(?<==)\w+", "", link): link for link in links}
    assert len(one_of_each) > 10
    assert {link for link in one_of_each.values() if client.get(link).status_code != 200} == set()


def test_a_hand_made_post_is_refused(demo, client, role):
    forms = [
        form for form in forms_on(demo.signed_in(), every_page(demo.api)) if not re.match(MAY_POST[role], form.action)
    ]
    assert len(forms) > 15
    own = {"csrf_token": csrf_token(client.get("/app/me").text)}
    before = demo.api.admin.call("GET", "/audit-log")["items"]
    for form in forms:
        reply = client.post(form.action, data=form.fields | FILLED_IN | own, allow_redirects=False)
        assert (reply.status_code, "Your role does not allow this" in reply.text) == (403, True), form.action
    assert demo.api.admin.call("GET", "/audit-log")["items"] == before
