"""Sign-in with a real provider, and with the habits of those that cannot run here."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from browser.glewlwyd import Glewlwyd
from harness import Client
from harness.provider import role_of, users

ZITADEL_ROLES = "urn:zitadel:iam:org:project:roles"
KEYS = {"rsa": ["-algorithm", "RSA"], "ecdsa": ["-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256"]}


@pytest.fixture(scope="module")
def glewlwyd(tmp_path_factory):
    glewlwyd = Glewlwyd(tmp_path_factory.mktemp("glewlwyd"))
    try:
        glewlwyd.set_up()
        glewlwyd.add_user("tester", name="Test User", email="tester@example.com", groups=["other", "ops"])
        yield glewlwyd
    finally:
        glewlwyd.process.kill()


@pytest.mark.parametrize("kind", KEYS)
def test_glewlwyd_signs_in_and_sends_groups_for_a_further_scope(kind, glewlwyd, api, make_ui):
    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "ops", "role": "operator"})
    ui = make_ui(api, env=glewlwyd.add_issuer(kind, *KEYS[kind], **{"jwt-type": kind}))
    glewlwyd.add_client(ui)
    client, page = glewlwyd.sign_in(ui, "tester")
    assert role_of(client) == "viewer", (page.url, glewlwyd.process.output())

    ui.restart(OIDC_SCOPES="openid groups")
    assert role_of(glewlwyd.sign_in(ui, "tester")[0]) == "operator"
    [user] = users(api).values()
    assert (user["display_name"], user["email"]) == ("Test User", "tester@example.com")


def test_auth0s_times_and_booleans_may_be_text(api, make_ui, provider):
    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "ops", "role": "operator"})
    ui = make_ui(api, env=provider.env | {"OIDC_GROUPS_CLAIM": "https://irdb.example.com/roles"})
    claims = {"updated_at": "2026-01-02T03:04:05.678Z", "email": "a@example.com", "email_verified": "true"}
    client, _ = provider.sign_in(ui, "auth0|1", **claims, **{"https://irdb.example.com/roles": ["ops"]})
    assert role_of(client) == "operator"


def test_a_second_audience_counts_only_in_a_token_that_was_made_for_irdb(api, make_ui, provider):
    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "ops", "role": "operator"})
    ui = make_ui(api, env=provider.env | {"OIDC_GROUPS_CLAIM": ZITADEL_ROLES})
    for claims in (
        {"aud": ["irdb", "project"]},
        {"aud": ["irdb", "sibling", "project"], "azp": "sibling"},
        {"aud": ["sibling", "project"], "azp": "irdb"},
    ):
        client, page = provider.sign_in(ui, "zitadel", **claims)
        assert (page.status_code, role_of(client), users(api)) == (400, None, {}), claims
    assert ui.log_text().count("its azp is not OIDC_CLIENT_ID") == 2

    roles = {ZITADEL_ROLES: {"ops": {"1": "example.com"}}}
    client, _ = provider.sign_in(ui, "zitadel", aud=["project", "irdb"], azp="irdb", **roles)
    assert role_of(client) == "operator"


@pytest.mark.parametrize("empty", [{}, {"keys": []}], ids=json.dumps)
def test_an_empty_key_set_is_named_and_needs_no_restart_once_filled(empty, api, make_ui, provider, cleanup):
    class Relay(BaseHTTPRequestHandler):
        """The mock provider, which names itself by the Host header, with `replaced` in place of some replies."""

        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            options = {"data": body, "headers": dict(self.headers), "allow_redirects": False}
            reply = Client(provider.url).request(self.command, self.path, **options)
            content = replaced.get(self.path, reply.content)
            self.send_response(reply.status_code)
            for name in {"Content-Type", "Location"} & set(reply.headers):
                self.send_header(name, reply.headers[name])
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

    replaced = {"/jwks": json.dumps(empty).encode()}
    relay = ThreadingHTTPServer(("127.0.0.1", 0), Relay)
    Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
    cleanup.callback(relay.server_close)
    cleanup.callback(relay.shutdown)
    ui = make_ui(api, env=provider.env | {"OIDC_ISSUER": f"http://127.0.0.1:{relay.server_port}"})

    page = provider.sign_in(ui, "keyless")[1] if empty else ui.client().get("/login/oidc")
    assert (page.status_code, "publishes no signing key" in page.text, users(api)) == (503, True, {})
    assert "key set (its jwks_uri) is empty" in ui.log_text()

    replaced.clear()
    assert role_of(provider.sign_in(ui, "keyless")[0]) == "viewer"
