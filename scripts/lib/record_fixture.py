"""Writes a release's folder of crates/api/tests/fixtures, which is named after its version or the argument.

It holds the OpenAPI document and, for each engine, a small database with what the release answered from it.
"""

import json
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import Api, Client, MariaDb
from harness.feeds import FeedServer, as_file, block
from harness.oracle import DAY, tables
from harness.support import ROOT, binary, free_port, program, run, wait_until

ENV = {
    "UI_SERVICE_TOKEN": "service-token-for-tests-0123456789",
    "FEED_ALLOW_PRIVATE_URLS": "true",
    "WEBHOOK_ALLOW_PRIVATE_URLS": "true",
    "REPORT_RETENTION_DAYS": "365",
    "OIDC_DEFAULT_ROLE": "viewer",
    "TRUSTED_PROXIES": "127.0.0.1",
}
# What is stored with this long to live has run out by the time that the answers are recorded.
SHORT_LIFE_SECONDS = 10
# From this many reports on, a pair's are also summed by the hour.
BUSY_REPORTS = 2000
BUSY = "192.0.2.2"
FORMATS = ["text", "json", "ipset", "nftables", "nginx", "nginx-geo", "haproxy", "apache", "mikrotik"]
FORMATS += ["postfix", "rbldnsd", "suricata"]
# Reported, partly pruned, outside its window, blocked, expired, in a feed, allowed by a feed, and enriched.
ADDRESSES = [
    "192.0.2.1",
    "192.0.2.3",
    "192.0.2.4",
    "198.51.100.1",
    "198.51.100.20",
    "203.0.113.70",
    "192.0.2.6",
    "2001:db8::1",
]
ADMIN_PATHS = [
    "/categories",
    "/policies",
    "/reporters",
    "/consumers",
    "/users",
    "/oidc-role-mappings",
    "/manual-blocks",
    "/allowlist",
    "/feeds",
    "/reports?ip=192.0.2.8/29",
    "/retractions",
    "/category-mappings",
    "/category-mappings/unmapped",
    "/webhooks",
    "/webhooks/1/deliveries",
    "/ips",
    "/ips?country=NL",
    *(f"/tokens?kind={kind}" for kind in ("reporter", "consumer", "admin")),
    *(f"/ips/{ip}" for ip in ADDRESSES),
    "/ips/192.0.2.1/reports",
    "/ips/198.51.100.20/history",
    f"/ips/{BUSY}/reports?page_size=3",
    f"/ips/{BUSY}/score-series",
]

Tokens = dict[str, str]


def in_seconds(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + seconds))


def in_days(days: float) -> str:
    return in_seconds(days * DAY)


def create(admin: Client, collection: str, **fields: object) -> int:
    return int(admin.call("POST", collection, fields)["id"])


def sign_in(api: Api) -> Client:
    """The local admin, as the UI acts for them."""
    service = api.client(ENV["UI_SERVICE_TOKEN"])
    user = service.call("POST", "/api/v1/auth/users/upsert-local", {"username": "admin"})
    admin = Client(f"{api.url}/api/v1/admin", ENV["UI_SERVICE_TOKEN"])
    admin.headers.update({"X-Acting-User-Id": str(user["user_id"]), "X-Forwarded-For": "192.0.2.200"})
    return admin


def add_users(api: Api, admin: Client) -> None:
    create(admin, "/oidc-role-mappings", group_id="operators", role="operator")
    service = api.client(ENV["UI_SERVICE_TOKEN"])
    for number, change in enumerate([{"role_override": "viewer"}, {"is_active": False}]):
        claims = {"email": "user@example.org", "display_name": "Test User", "groups": ["operators"]}
        user = service.call("POST", "/api/v1/auth/users/upsert-oidc", {"subject": f"subject-{number}", **claims})
        admin.call("PATCH", f"/users/{user['user_id']}", change)


def add_reports(api: Api, admin: Client) -> None:
    # No request can say when a report was received. This one is old enough for the cleanup to prune.
    api.report("192.0.2.3", observed_at=in_days(-400))
    api.sql("UPDATE reports SET received_at = observed_at")
    api.sql("DELETE FROM report_hours")
    api.report("192.0.2.3")
    api.internal.call("POST", "/jobs/cleanup-audit")

    create(admin, "/categories", slug="abuse", name="Abusé 🙂", decay_function="linear", decay_param=25)
    api.report("192.0.2.1", "spam", observed_at=in_days(-20), event_id="first", metadata={"note": "naïve"})
    api.report("192.0.2.1", "spam")
    api.report("192.0.2.1", observed_at=in_days(-3))
    api.report("192.0.2.4", "spam", observed_at=in_days(-40))
    for ip in ["2001:db8::1"] * 3 + ["192.0.2.5"] * 2 + ["192.0.2.6"]:
        api.report(ip)
    often = [{"ip": BUSY, "category": "abuse", "observed_at": in_days(-20 - n % 3)} for n in range(BUSY_REPORTS)]
    api.reporter.call("POST", "/api/v1/report/batch", {"reports": often})
    api.sql(
        """INSERT INTO ip_enrichment (ip_bin, country_code, asn, as_org, enriched_at)
        SELECT ip_bin, 'NL', 64496, 'Example', last_report_at FROM ip_scores WHERE ip_text = '2001:db8::1'"""
    )

    retired = create(admin, "/categories", slug="retired", name="Retired", decay_function="exponential")
    api.report("192.0.2.7", "retired")
    admin.call("PATCH", f"/categories/{retired}", {"is_active": False})
    api.internal.call("POST", "/jobs/recompute-scores")
    # Its stored score goes on counting this report after it has left its window.
    api.report("192.0.2.5", "scanner", observed_at=in_seconds(SHORT_LIFE_SECONDS - 30 * DAY))


def add_entries(api: Api, admin: Client) -> None:
    soon = in_seconds(SHORT_LIFE_SECONDS)
    create(admin, "/manual-blocks", cidr="198.51.100.0/29", reason='It\'s "ours" \\ 100%', expires_at=in_days(30))
    create(admin, "/allowlist", ip="198.51.100.1", reason="Partner")
    create(admin, "/allowlist", ip="198.51.100.2", reason="Expired", expires_at=soon)
    removed = create(admin, "/manual-blocks", ip="198.51.100.20", reason="Removed")
    admin.call("PATCH", f"/manual-blocks/{removed}", {"reason": "Changed, then removed"})
    admin.call("DELETE", f"/manual-blocks/{removed}")
    create(admin, "/manual-blocks", ip="198.51.100.20", reason="Expired", expires_at=soon)
    block(api, ["2001:db8:bad::/48"])
    create(admin, "/allowlist", ip="198.51.100.3", reason="An exception", policy_ids=[2])


def add_feeds(api: Api, admin: Client, site: FeedServer) -> None:
    ids = {}
    for name, kind, entries in [
        ("failing", "block", ["203.0.113.64/26", "2001:db8:feed::/48"]),
        ("stale", "block", ["ip,expires_at", f"203.0.113.200,{in_days(30)}"]),
        ("inactive", "block", ["203.0.113.201"]),
        ("allowing", "allow", ["203.0.113.96/27", "192.0.2.6"]),
    ]:
        site.body = as_file(entries)
        ids[name] = create(admin, "/feeds", name=name, url=f"{site.url}/{name}", kind=kind)
        admin.call("POST", f"/feeds/{ids[name]}/refresh")
    site.status = 500
    admin.post(f"/feeds/{ids['failing']}/refresh")
    site.status = 200
    admin.call("PATCH", f"/feeds/{ids['inactive']}", {"is_active": False})
    api.sql("UPDATE feeds SET last_success_at = (SELECT MIN(observed_at) FROM reports) WHERE name = 'stale'")

    blocking = [ids["failing"], ids["stale"], ids["inactive"]]
    admin.call("PATCH", "/policies/1", {"feed_ids": blocking})
    thresholds = {"abuse": 100, "retired": 0.5}
    create(admin, "/policies", name="own", include_manual_blocks=False, thresholds=thresholds, feed_ids=blocking[:1])


def add_tokens(api: Api, admin: Client) -> Tokens:
    """One for each policy's consumer and for each role, and one for each cause of a refusal."""

    def issue(**fields: object) -> Any:
        return admin.call("POST", "/tokens", fields)

    tokens = {role: issue(kind="admin", role=role) for role in ("viewer", "operator", "admin")}
    for policy in admin.call("GET", "/policies")["items"]:
        consumer = create(admin, "/consumers", name=policy["name"], policy_id=policy["id"], allow_url_token=True)
        tokens[policy["name"]] = issue(kind="consumer", consumer_id=consumer, expires_at=in_days(30))
    tokens["expired"] = issue(kind="consumer", consumer_id=consumer, expires_at=in_seconds(SHORT_LIFE_SECONDS))
    tokens["revoked"] = issue(kind="consumer", consumer_id=consumer)
    admin.call("DELETE", f"/tokens/{tokens['revoked']['id']}")
    inactive = create(admin, "/consumers", name="inactive", policy_id=1)
    tokens["inactive"] = issue(kind="consumer", consumer_id=inactive)
    admin.call("PATCH", f"/consumers/{inactive}", {"is_active": False})
    trusted = create(admin, "/reporters", name="trusted", description="Counts more", trust_weight=1.75)
    tokens["trusted"] = issue(kind="reporter", reporter_id=trusted)

    raw = {name: token["raw_token"] for name, token in tokens.items()}
    api.client(raw["trusted"]).call("POST", "/api/v1/report", {"ip": "192.0.2.8", "category": "malware_c2"})
    api.client(raw["paranoid"]).call("GET", "/api/v1/blocklist?format=json", headers={"X-Forwarded-For": "192.0.2.201"})
    return raw | {"reporter": str(api.reporter.headers["Authorization"]).removeprefix("Bearer ")}


def add_mistakes(api: Api, admin: Client) -> None:
    """A retracted report, a held one, and an import that has changed an entry."""
    api.report("192.0.2.9")
    create(admin, "/retractions", ip="192.0.2.9", reason="A mistake")
    limited = create(admin, "/reporters", name="limited", hourly_limit=0, lookup_policy_id=1)
    token = admin.call("POST", "/tokens", {"kind": "reporter", "reporter_id": limited, "label": "Held"})["raw_token"]
    api.client(token).call("POST", "/api/v1/report", {"ip": "192.0.2.10", "category": "spam"})
    create(admin, "/manual-blocks", ip="198.51.100.30", reason="Short", expires_at=in_days(1))
    block(api, ["198.51.100.30"])
    create(admin, "/policies", name="agreeing", min_reporters=2, ipv6_prefix_length=64, thresholds={"spam": 0.5})


def add_protocols(api: Api, admin: Client, tokens: Tokens) -> None:
    anyone = api.client()
    anyone.call("GET", "/v1/decisions/stream?startup=true", headers={"X-Api-Key": tokens["paranoid"]})
    dropped = {
        "remediation_components": [{"metrics": [{"items": [{"name": "dropped", "unit": "packet", "value": 7}]}]}]
    }
    anyone.call("POST", "/v1/usage-metrics", dropped, headers={"X-Api-Key": tokens["paranoid"]})
    login = anyone.call("POST", "/v1/watchers/login", {"machine_id": "agent", "password": tokens["trusted"]})
    sources = [{"scope": "Ip", "value": "192.0.2.11"}, {"scope": "Country", "value": "NL"}]
    alerts = [{"scenario": "local/unmapped", "source": source} for source in sources]
    api.client(login["token"]).call("POST", "/v1/alerts", alerts)
    create(admin, "/category-mappings", protocol="crowdsec", pattern="local/ignored", category=None)


def add_host(api: Api, admin: Client) -> None:
    key = admin.call("POST", "/join-keys", {"name": "servers", "policy_id": 2, "max_uses": 5})["key"]
    reporter = api.client(api.client(key).call("POST", "/api/v1/join", {"name": "host"})["reporter_token"])
    reporter.call("POST", "/api/v1/known-good", {"logins": [{"ip": "192.0.2.12"}]})


def add_webhook(api: Api, admin: Client) -> None:
    """Nothing listens at its URL. It is switched off, so that a test which opens the database sends nothing."""
    webhook = create(admin, "/webhooks", name="unreachable", url=f"http://127.0.0.1:{free_port()}/key", format="slack")
    wait_until(lambda: api.sql("SELECT 1 FROM webhook_deliveries WHERE last_error IS NOT NULL"))
    admin.call("PATCH", f"/webhooks/{webhook}", {"is_active": False})


def kill_during_a_job(api: Api, site: FeedServer) -> None:
    """Only this leaves a job's lock behind."""
    site.half_sent.clear()
    site.may_finish.clear()
    create(api.admin, "/feeds", name="unfetched", url=f"{site.url}/unfetched", kind="block")
    with ThreadPoolExecutor() as background:
        background.submit(api.internal.post, "/jobs/refresh-feeds")
        is_fetching = site.half_sent.wait(60)
        api.kill()
    assert is_fetching, "the job fetched nothing"


def fill(api: Api) -> Tokens:
    """Something in every table. It ends the API."""
    admin = sign_in(api)
    with FeedServer() as site:
        add_users(api, admin)
        add_reports(api, admin)
        add_entries(api, admin)
        add_feeds(api, admin, site)
        add_mistakes(api, admin)
        tokens = add_tokens(api, admin)
        add_protocols(api, admin, tokens)
        add_host(api, admin)
        add_webhook(api, admin)
        # When a token or a consumer was last used is written later, at the latest on stopping.
        api.restart()
        kill_during_a_job(api, site)
    return tokens


def reply(api: Api, caller: Client, token: str | None, path: str) -> dict[str, Any]:
    """With the second for which it was worked out, since scores fade. No `token` stands for the local admin."""
    answer = caller.get(f"{api.url}{path}")
    body = answer.json() if "json" in answer.headers["Content-Type"] else answer.text
    as_of = body.get("as_of") if isinstance(body, dict) else None
    at = as_of or answer.headers.get("X-Blocklist-Generated-At") or in_seconds(0)
    return {"token": token, "path": path, "at": at, "status": answer.status_code, "body": body}


def answers(api: Api, tokens: Tokens, dumped_at: str) -> dict[str, Any]:
    """What the API answers when it starts on the dump and the local admin signs in, as in the test."""
    admin = sign_in(api)
    # These come first, since using a token changes them.
    paths = [*ADMIN_PATHS, f"/audit-log?to={dumped_at}"]
    replies = [reply(api, admin, None, f"/api/v1/admin{path}") for path in paths]
    assert {it["status"] for it in replies} == {200}, replies

    policies = [policy["name"] for policy in admin.call("GET", "/policies")["items"]]
    asked = [(policy, f"/blocklist?format={name}") for policy in policies for name in FORMATS]
    asked += [("paranoid", f"/check?ip={ip}") for ip in ADDRESSES]
    asked += [(refused, "/blocklist") for refused in ("expired", "revoked", "inactive")]
    asked += [(role, "/admin/me") for role in ("viewer", "operator", "admin")]
    replies += [reply(api, api.client(tokens[name]), name, f"/api/v1{path}") for name, path in asked]

    [local] = [user for user in admin.call("GET", "/users")["items"] if user["is_local"]]
    statuses = admin.call("GET", "/jobs/status")["jobs"]
    jobs = {it["job"]: {field: it[field] for field in ("last_run", "last_success_at", "lock")} for it in statuses}
    return {"now": local["last_login_at"], "tokens": tokens, "jobs": jobs, "replies": replies}


def row_counts(api: Api) -> dict[str, int]:
    rows = {name: api.sql(f"SELECT COUNT(*) FROM {name}")[0][0] for name in tables(api) if "sqlite_" not in name}
    assert all(rows.values()), f"a table is empty: {rows}"
    return rows


def dump(api: Api) -> str:
    if not api.mariadb:
        return run([program("sqlite3"), api.sqlite_path, ".dump"]).stdout
    server = ["--host=127.0.0.1", f"--port={api.mariadb.port}", f"--user={MariaDb.user}", f"-p{MariaDb.password}"]
    options = ["--no-defaults", *server, "--hex-blob", "--compact", "--default-character-set=utf8mb4"]
    lines = run([program("mariadb-dump"), *options, api.env["DB_MYSQL_DATABASE"]]).stdout.splitlines(keepends=True)
    return "SET FOREIGN_KEY_CHECKS = 0;\n" + "".join(line for line in lines if not line.startswith("/*"))


def record(api: Api, folder: Path) -> None:
    try:
        tokens = fill(api.migrate().start())
        dumped_at, rows, statements = in_seconds(0), row_counts(api), dump(api)
        time.sleep(SHORT_LIFE_SECONDS + 1)
        known = {"rows": rows, **answers(api.start(), tokens, dumped_at)}
    finally:
        api.kill()
    (folder / f"{api.engine}.json").write_text(json.dumps(known, indent=1, ensure_ascii=False) + "\n")
    (folder / f"{api.engine}.sql").write_text(statements)


def main() -> None:
    version = run([binary("irdb-api"), "--version"]).stdout.split()[-1]
    folder = ROOT / "crates/api/tests/fixtures" / (sys.argv[1] if len(sys.argv) > 1 else version)
    # A released database is never written again.
    folder.mkdir()
    (folder / "openapi.yaml").write_text(run([binary("irdb-api"), "openapi"]).stdout)
    with tempfile.TemporaryDirectory() as scratch:
        record(Api(Path(scratch, "sqlite"), env=ENV), folder)
        mariadb = MariaDb(Path(scratch, "mariadb"))
        mariadb.start()
        try:
            record(Api(Path(scratch, "mysql"), mariadb, ENV), folder)
        finally:
            mariadb.stop()


if __name__ == "__main__":
    main()
