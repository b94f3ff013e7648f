"""Hands both services secrets in every way that they take one, well and badly, and then looks for them."""

import base64
import secrets
from urllib.parse import parse_qs, urlsplit

import pytest

from harness.provider import Provider
from harness.secrecy import TOKEN, configured_secrets, leaks
from harness.ui import csrf_token


class Exposure:
    """The secrets that were used, and every reply that was not meant to show one."""

    def __init__(self):
        self.secrets = []
        self.replies = []

    def secret(self, label):
        self.secrets.append(f"{label}-{secrets.token_hex(16)}")
        return self.secrets[-1]

    def expect(self, status, reply):
        assert reply.status_code == status, f"{reply.request.method} {reply.url}: {reply.text[:1000]}"
        self.replies.append(f"{reply.headers}\n{reply.text}")
        return reply


def use_tokens(api, seen):
    consumer = api.admin.call("POST", "/consumers", {"name": "by-url", "policy_id": 1, "allow_url_token": True})
    made = api.admin.call("POST", "/tokens", {"kind": "consumer", "consumer_id": consumer["id"]})
    token, unknown, nobody = made["raw_token"], "irdb_con_" + "A" * 32, api.client()
    seen.secrets += [token[13:], f"any:{token}"]
    api.report("203.0.113.7")

    for offered, status in [(token, 200), (unknown, 401), (api.env["UI_SERVICE_TOKEN"], 401)]:
        seen.expect(status, api.client(offered).get("/api/v1/blocklist"))
        seen.expect(status, nobody.get("/api/v1/blocklist", auth=("any", offered)))
        seen.expect(status, nobody.get("/api/v1/blocklist", params={"token": offered}))
    seen.expect(400, nobody.get("/api/v1/blocklist", params={"token": token, "format": token}))
    seen.expect(400, nobody.get("/api/v1/check", params={"token": token, "ip": token}))
    seen.expect(503, api.client(unknown).get("/api/v1/forward-auth", headers={"X-Forwarded-For": token}))
    seen.expect(401, nobody.get("/api/v1/blocklist", headers={"Authorization": token}))
    seen.expect(404, nobody.get(f"/api/v1/blocklist/{token}"))
    seen.expect(404, nobody.get(f"/api/v1/blocklist&token={token}"))
    seen.expect(400, api.reporter.post("/api/v1/report", json={"ip": "203.0.113.7", "category": token}))
    seen.expect(400, api.reporter.post("/api/v1/report", data=f'{{"ip": {token}'))
    seen.expect(400, api.admin.post("/tokens", json={"kind": token}))
    seen.expect(400, api.client(api.env["UI_SERVICE_TOKEN"]).get("/api/v1/admin/me"))
    seen.expect(401, api.client(seen.secret("job-token")).post("/internal/jobs/tick"))
    seen.expect(204, api.admin.delete(f"/tokens/{made['id']}"))
    seen.expect(403, api.client(token).get("/api/v1/blocklist"))


def use_download_credentials(api, server, seen):
    password, key = seen.secret("feed-password"), seen.secret("feed-key")
    url = f"http://reader:{password}@127.0.0.1:{server.server_port}/list?apikey={key}"
    basic = base64.b64encode(f"reader:{password}".encode()).decode()
    seen.secrets += [basic, f"1234:{api.env['MAXMIND_LICENSE_KEY']}"]
    feed = seen.expect(201, api.admin.post("/feeds", json={"name": "private", "url": url, "kind": "block"})).json()
    path = f"/feeds/{feed['id']}"

    server.body = b"198.51.100.7\n"
    assert seen.expect(200, api.admin.post(f"{path}/refresh")).json()["entry_count"] == 1
    assert server.seen == [f"/list?apikey={key} Basic {basic}"]
    server.status = 401
    assert seen.expect(200, api.admin.post(f"{path}/refresh")).json()["last_error"]
    seen.expect(400, api.admin.patch(path, json={"url": url.replace("http:", "ftp:")}))
    seen.expect(200, api.admin.patch(path, json={"url": url.replace(f":{server.server_port}/", ":1/")}))
    assert seen.expect(200, api.admin.post(f"{path}/refresh")).json()["last_error"]
    seen.expect(500, api.admin.post("/jobs/trigger/refresh-geoip"))
    assert len(server.seen) > 2


def use_hidden_parts_of_a_feed(api, server, seen):
    """An admin is shown a feed's path, so this feed is gone before any page is searched."""
    folder, key = seen.secret("feed-path"), seen.secret("feed-header")
    feed = {"name": "keyed", "url": f"{server.url}/{folder}/list", "kind": "block", "headers": {"X-Key": key}}
    path = f"/feeds/{api.admin.call('POST', '/feeds', feed)['id']}"
    for server.status, server.body in [(401, b""), (200, f"{folder},{key}\n192.0.2.1,192.0.2.2\n".encode())]:
        assert api.admin.call("POST", f"{path}/refresh")["last_error"]
    api.admin.call("DELETE", path)


def use_sign_in(ui, provider, seen):
    visitor = ui.client()
    # The second has typed the password into the wrong field.
    for username, password in [(ui.username, seen.secret("wrong-password")), (seen.secret("misplaced"), "")]:
        form = {"username": username, "password": password, "csrf_token": csrf_token(visitor.get("/login").text)}
        assert visitor.post("/login/local", data=form).url != f"{ui.url}/app/dashboard"

    provider.add_user("someone")
    callback = provider.authorize(visitor, "someone")
    seen.secrets += parse_qs(urlsplit(callback).query)["code"]
    assert visitor.get(callback).url == f"{ui.url}/app/dashboard"
    seen.expect(400, ui.client().get(callback))

    admin = ui.signed_in()
    seen.secrets += [ui.password, *(cookie.value for client in (admin, visitor) for cookie in client.cookies)]
    form = {"owner": "admin:viewer", "csrf_token": csrf_token(admin.get("/app/tokens/new").text)}
    [token] = set(TOKEN.findall(admin.post("/app/tokens", data=form).text))
    seen.secrets.append(token[13:])
    for page in ["dashboard", "settings", "tokens", "feeds", "feeds/1", "audit", "audit/export", "consumers/1"]:
        seen.expect(200, admin.get(f"/app/{page}"))
    admin.get(f"/app/{token}")
    return admin


def test_no_secret_reaches_a_log_an_error_the_audit_log_or_the_config(
    make_api, make_ui, engine, feed_server, tmp_path, cleanup
):
    seen, provider = Exposure(), Provider(tmp_path / "provider.log")
    cleanup.callback(provider.stop)
    provider.start()
    geoip = {"MAXMIND_ACCOUNT_ID": "1234", "MAXMIND_LICENSE_KEY": seen.secret("licence")}
    api = make_api(engine, env=geoip | {"GEOIP_DOWNLOAD_BASE_URL": feed_server.url, "OIDC_DEFAULT_ROLE": "viewer"})
    ui = make_ui(api, env=provider.env)

    use_tokens(api, seen)
    use_download_credentials(api, feed_server, seen)
    use_hidden_parts_of_a_feed(api, feed_server, seen)
    admin = use_sign_in(ui, provider, seen)
    for path in ["audit-log?page_size=500", "audit-log/export", "tokens", "feeds", "jobs/status", "stats/dashboard"]:
        seen.expect(200, api.admin.get(f"/{path}"))
    seen.expect(200, api.internal.get("/metrics"))
    config = seen.expect(200, api.admin.get("/config"))
    assert (config.json()["LOG_LEVEL"], config.json()["APP_SECRET"]) == ("debug", "********")
    api.stop()
    seen.expect(503, admin.get("/app/tokens"))
    ui.stop()

    places = {"API log": api.log_text(), "UI log": ui.log_text(), "replies": "\n".join(seen.replies)}
    for table in ["audit_log", "job_runs", "api_tokens"]:
        places[table] = "\n".join(map(repr, api.sql(f"SELECT * FROM {table}")))
    assert config.headers["X-Request-Id"] in places["API log"] and "/login/local" in places["UI log"]
    assert "token.created" in places["audit_log"]
    known = [*seen.secrets, *configured_secrets(api), *configured_secrets(ui)]
    assert {place: leaks(text, known) for place, text in places.items()} == {place: [] for place in places}


SHORT = "too-short-a-secret"


@pytest.mark.parametrize(
    ("service", "name", "value", "complaint"),
    [
        ("api", "APP_SECRET", SHORT, "APP_SECRET"),
        ("api", "DB_MYSQL_PASSWORD", SHORT, "MySQL"),
        ("api", "GEOIP_DOWNLOAD_BASE_URL", f"ftp://reader:{SHORT}@127.0.0.1:1", "GEOIP_DOWNLOAD_BASE_URL"),
        ("ui", "UI_SECRET", SHORT, "UI_SECRET"),
        ("ui", "LOCAL_ADMIN_PASSWORD_HASH", SHORT, "LOCAL_ADMIN_PASSWORD_HASH"),
    ],
)
def test_a_refused_start_names_the_setting_but_not_its_secret(make_api, make_ui, service, name, value, complaint):
    api = make_api("mysql" if "MYSQL" in name else "sqlite", start=False)
    program = api if service == "api" else make_ui(api, start=False)
    done = program.cli("serve", env={name: value}, check=False)
    assert done.returncode != 0 and complaint in done.stderr
    assert leaks(done.stdout + done.stderr, [SHORT, *configured_secrets(program)]) == []
