"""Single sign-on against a mock provider."""

from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from browser.support import follow, press
from harness.provider import Provider, role_of, users


@pytest.fixture
def ui(make_ui, api, provider):
    return make_ui(api, env=provider.env)


def test_each_group_gives_its_role(open_page, ui, api, provider):
    for role in ["admin", "operator", "viewer"]:
        api.admin.call("POST", "/oidc-role-mappings", {"group_id": f"{role}-group", "role": role})
        provider.add_user(role, name=f"Test {role}", email=f"{role}@example.com", groups=["other", f"{role}-group"])
        page = open_page(ui, signed_in=False)
        page.goto("/app/me")
        expect(page.get_by_label("Password")).to_be_hidden()
        follow(page, "Sign in with Microsoft")
        page.get_by_placeholder("sub").fill(role)
        press(page, "Authorize")
        expect(page.locator("main dl")).to_contain_text(
            f"Test {role} Email {role}@example.com Role {role}", ignore_case=True, use_inner_text=True
        )


def test_the_request_has_pkce_a_state_and_a_nonce(ui):
    first, second = (
        parse_qs(urlsplit(ui.client().get("/login/oidc", allow_redirects=False).headers["Location"]).query)
        for _ in range(2)
    )
    assert (first["scope"], first["code_challenge_method"]) == (["openid profile email"], ["S256"])
    assert first["redirect_uri"] == [f"{ui.url}/oidc/callback"]
    assert all(first[name] != second[name] for name in ["state", "nonce", "code_challenge"])


def test_a_wrong_state_a_wrong_nonce_or_another_browser_gets_no_session(ui, api, provider):
    provider.add_user("careful")
    client, other = ui.client(), ui.client()
    callback = provider.authorize(client, "careful")
    assert client.get(callback.replace("state=", "state=x")).status_code == 400
    assert other.get(callback).status_code == 400
    wrong_nonce = provider.authorize(client, "careful", lambda url: url.replace("nonce=", "nonce=x"))
    assert "could not be verified" in client.get(wrong_nonce).text
    assert (role_of(client), role_of(other), users(api)) == (None, None, {})
    client.get(provider.authorize(client, "careful"))
    assert role_of(client) == "viewer"


def test_a_missing_email_is_no_obstacle(ui, api, provider):
    client, _ = provider.sign_in(ui, "no-mail", name="No Mail")
    assert role_of(client) == "viewer"
    assert (users(api)["no-mail"]["email"], users(api)["no-mail"]["display_name"]) == (None, "No Mail")


def test_group_overage_and_a_refusal_at_the_provider_get_a_page_that_says_so(ui, api, provider):
    client, reply = provider.sign_in(ui, "joiner", _claim_names={"groups": "src1"})
    assert (reply.status_code, "group overage" in reply.text) == (403, True)
    start = client.get("/login/oidc", allow_redirects=False).headers["Location"]
    state = parse_qs(urlsplit(start).query)["state"][0]
    denied = client.get("/oidc/callback", params={"error": "access_denied", "state": state})
    assert (denied.status_code, "access_denied" in denied.text) == (403, True)
    assert (role_of(client), users(api)) == (None, {})


def test_with_no_default_role_only_mapped_groups_get_in(make_api, make_ui, provider):
    api = make_api()
    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "staff", "role": "operator"})
    settings = {"OIDC_GROUPS_CLAIM": "roles", "OIDC_BUTTON_LABEL": "Company sign-in", "LOCAL_ADMIN_ENABLED": "false"}
    ui = make_ui(api, env=provider.env | settings)
    client, reply = provider.sign_in(ui, "outsider", groups=["staff"])
    assert (reply.status_code, "You have no access" in reply.text, role_of(client)) == (403, True, None)
    assert role_of(provider.sign_in(ui, "insider", roles=["staff"])[0]) == "operator"

    login = client.get("/login").text
    assert "Company sign-in" in login and "password" not in login
    assert client.post("/login/local", data={"username": ui.username, "password": ui.password}).status_code == 404


def test_a_changed_role_and_a_disabled_user_take_effect_on_the_next_request(ui, api, provider):
    client, _ = provider.sign_in(ui, "mover")
    path = f"/users/{users(api)['mover']['id']}"
    api.admin.call("PATCH", path, {"role_override": "admin"})
    assert role_of(client) == "admin"
    api.admin.call("PATCH", path, {"is_active": False})
    assert "no longer has access" in client.get("/app/me").text
    api.admin.call("PATCH", path, {"is_active": True})
    assert role_of(client) is None


def test_a_provider_may_be_down_at_the_start_and_may_rotate_its_key(make_ui, api, tmp_path, cleanup):
    provider = Provider(tmp_path / "provider.log")
    cleanup.callback(provider.stop)
    ui = make_ui(api, env=provider.env)
    down = ui.client().get("/login/oidc")
    assert (down.status_code, "not reachable" in down.text) == (503, True)
    assert role_of(ui.signed_in()) == "admin"

    keys = []
    for _ in range(2):
        provider.start()
        keys.append(ui.client().get(f"{provider.url}/jwks").json())
        assert role_of(provider.sign_in(ui, "regular")[0]) == "viewer"
        provider.stop()
    assert keys[0] != keys[1]
