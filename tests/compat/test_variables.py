"""The released variables: each is still read, takes what it took, and has the default that the changelog leaves it."""

from urllib.parse import parse_qs, urlsplit

import pytest

from harness.provider import Provider
from harness.ui import sign_in

MASK = "********"
# Each one's default, and its lowest and highest value.
NUMBERS = {
    "API_RATE_LIMIT_PER_SECOND": (60, 1, 100_000_000),
    "API_CHECK_RATE_LIMIT_PER_SECOND": (10_000, 1, 100_000_000),
    "DB_MYSQL_PORT": (3306, 1, 65_535),
    "SCORE_REPORT_HARD_CUTOFF_DAYS": (365, 1, 36_500),
    "SCORE_RECOMPUTE_INTERVAL_SECONDS": (300, 1, 31_536_000),
    "JOB_RECOMPUTE_MAX_RUNTIME_SECONDS": (240, 1, 86_400),
    "JOB_RECOMPUTE_MAX_ROWS_PER_TICK": (5000, 1, 1_000_000),
    "JOB_AUDIT_RETENTION_DAYS": (180, 1, 36_500),
    "JOB_GEOIP_REFRESH_INTERVAL_DAYS": (7, 1, 36_500),
    "REPORT_RETENTION_DAYS": (None, 1, 36_500),
    "FEED_STALE_DAYS": (14, 1, 36_500),
    "LIST_HISTORY_RETENTION_DAYS": (30, 1, 36_500),
    "CROWDSEC_DECISION_SECONDS": (2_073_600, 8, 2_073_600),
}
# Each one's default, and then other values.
TEXTS = {
    "APP_ENV": ("production", "development"),
    "LOG_LEVEL": ("info", "error", "warn", "warning", "debug", "trace"),
    "TRUSTED_PROXIES": (None, "192.0.2.1, 2001:db8::/32"),
    "UI_ORIGIN": ("http://localhost:8080/", "https://irdb.example.com/"),
    "OIDC_DEFAULT_ROLE": ("none", "viewer", "operator", "admin"),
    "DB_SQLITE_PATH": ("data/irdb.sqlite", "other.sqlite"),
    "DB_SQLITE_SYNCHRONOUS": ("full", "normal"),
    "DB_MYSQL_HOST": (None, "127.0.0.1"),
    "DB_MYSQL_DATABASE": (None, "irdb"),
    "DB_MYSQL_USERNAME": (None, "irdb"),
    "DB_MYSQL_SSL_MODE": ("preferred", "disabled", "required", "verify_ca", "verify_identity"),
    "DB_MYSQL_SSL_CA": (None, "authority.pem"),
    "FEED_ALLOW_PRIVATE_URLS": ("false", "true"),
    "FEED_CONTACT": (None, "noc@example.org"),
    "WEBHOOK_ALLOW_PRIVATE_URLS": ("false", "true"),
    "GEOIP_ENABLED": ("true", "false"),
    "GEOIP_PROVIDER": ("maxmind", "dbip"),
    "GEOIP_COUNTRY_DB": ("data/geoip/GeoLite2-Country.mmdb", "country.mmdb"),
    "GEOIP_ASN_DB": ("data/geoip/GeoLite2-ASN.mmdb", "asn.mmdb"),
    "MAXMIND_ACCOUNT_ID": (None, "42"),
}
API_SECRETS = ["APP_SECRET", "UI_SERVICE_TOKEN", "INTERNAL_JOB_TOKEN", "DB_MYSQL_PASSWORD", "MAXMIND_LICENSE_KEY"]
UI_SECRETS = ["UI_SECRET", "UI_SERVICE_TOKEN", "LOCAL_ADMIN_PASSWORD_HASH", "OIDC_CLIENT_SECRET"]
# Of "a password from 0.1.0", by that release's `hash-password`.
PASSWORD_HASH = "$argon2id$v=19$m=19456,t=2,p=1$XZVyGBkCpPeXHHmWL+a3KA$mY/QGmsd356WsjSzwLxT0+vo1elokLcBDKHNx1WfEXg"


def in_force(api, names):
    config = api.admin.call("GET", "/config")
    return {name: config.get(name, "not reported") for name in names}


def move_to_files(service, secrets):
    for name in secrets:
        (service.folder / name).write_text(service.env.pop(name) + "\n")
        service.env[f"{name}_FILE"] = name


def test_the_defaults(make_api):
    defaults = {name: values[0] and str(values[0]) for name, values in (NUMBERS | TEXTS).items()}
    defaults["DB_DRIVER"] = "sqlite"
    assert in_force(make_api(env=dict.fromkeys(defaults, "")), defaults) == defaults


@pytest.mark.parametrize("bound", [1, 2], ids=["lowest", "highest"])
def test_each_number_is_taken_at_its_bound(make_api, bound):
    env = {name: str(values[bound]) for name, values in NUMBERS.items()}
    assert in_force(make_api(env=env), env) == env


@pytest.mark.parametrize(("bound", "step"), [(1, -1), (2, 1)], ids=["lowest", "highest"])
def test_each_number_is_refused_past_its_bound(make_api, bound, step):
    env = {name: str(values[bound] + step) for name, values in NUMBERS.items()}
    refused = make_api(start=False, env=env).cli("migrate", check=False)
    assert refused.returncode == 1 and [name for name in env if name not in refused.stderr] == []


@pytest.mark.parametrize("position", range(1, max(map(len, TEXTS.values()))))
def test_each_other_value_is_taken(make_api, position):
    env = {name: values[position] for name, values in TEXTS.items() if position < len(values)}
    assert in_force(make_api(env=env), env) == env


def test_a_flag_has_several_spellings(make_api):
    for yes, no in [("1", "0"), ("yes", "no"), ("ON", "Off")]:
        env = {"FEED_ALLOW_PRIVATE_URLS": yes, "GEOIP_ENABLED": no}
        assert in_force(make_api(env=env), env) == {"FEED_ALLOW_PRIVATE_URLS": "true", "GEOIP_ENABLED": "false"}


def test_the_addresses_and_the_mysql_driver(make_api):
    api = make_api("mysql", env={"GEOIP_DOWNLOAD_BASE_URL": "http://127.0.0.1:1/mirror"})
    names = ["API_LISTEN", "GEOIP_DOWNLOAD_BASE_URL", "DB_DRIVER", "DB_MYSQL_PORT", "DB_MYSQL_DATABASE"]
    assert in_force(api, names) == {name: api.env[name] for name in names}
    assert api.sql("SELECT COUNT(*) FROM api_tokens WHERE kind = 'admin'") == [(1,)]


@pytest.mark.parametrize("form", ["plain", "file"])
def test_each_secret_is_taken_and_masked(make_api, form):
    secrets = {name: f"{name}-{'0' * 32}"[:32] for name in API_SECRETS}
    api = make_api(start=False, env=secrets)
    if form == "file":
        move_to_files(api, secrets)
    assert in_force(api.migrate().start(), secrets) == dict.fromkeys(secrets, MASK)
    api.client(secrets["INTERNAL_JOB_TOKEN"]).call("GET", "/internal/jobs/status")


def test_the_uis_local_admin_and_public_addresses(api, make_ui):
    env = {
        "LOCAL_ADMIN_ENABLED": "true",
        "LOCAL_ADMIN_USERNAME": "keeper",
        "LOCAL_ADMIN_PASSWORD_HASH": PASSWORD_HASH,
        "API_PUBLIC_URL": "https://irdb-api.example.com",
    }
    browser = sign_in(make_ui(api, env=env).client(), "keeper", "a password from 0.1.0")
    reporter = api.admin.call("POST", "/reporters", {"name": "web"})
    assert env["API_PUBLIC_URL"] in browser.get(f"/app/reporters/{reporter['id']}").text


def test_the_uis_oidc_settings_and_secret_files(api, make_ui, tmp_path, cleanup):
    provider = Provider(tmp_path / "provider.log")
    cleanup.callback(provider.stop)
    provider.start()
    api.admin.call("POST", "/oidc-role-mappings", {"group_id": "operators", "role": "operator"})
    ui = make_ui(api, start=False, env=provider.env)
    ui.env |= {
        "OIDC_ENABLED": "true",
        "OIDC_REDIRECT_URI": f"{ui.url}/oidc/callback?own=1",
        "OIDC_GROUPS_CLAIM": "teams",
        "OIDC_SCOPES": "openid profile email teams",
        "OIDC_BUTTON_LABEL": "Use the company account",
    }
    move_to_files(ui, UI_SECRETS)
    ui.start().signed_in()

    assert "Use the company account" in ui.client().get("/login").text
    asked = parse_qs(urlsplit(ui.client().get("/login/oidc", allow_redirects=False).headers["Location"]).query)
    assert (asked["client_id"], asked["redirect_uri"]) == (["irdb"], [ui.env["OIDC_REDIRECT_URI"]])
    assert asked["scope"] == [ui.env["OIDC_SCOPES"]]
    provider.sign_in(ui, "subject-1", teams=["operators"])
    assert [it["role"] for it in api.admin.call("GET", "/users")["items"] if not it["is_local"]] == ["operator"]


def test_the_ui_names_each_variable_that_it_cannot_use(make_api, make_ui):
    """The UI reports no settings, so a refusal is what shows that one is read."""
    shared = ["APP_ENV", "LOG_LEVEL", "TRUSTED_PROXIES", "UI_SECRET", "UI_SERVICE_TOKEN"]
    addresses = ["UI_LISTEN", "PUBLIC_URL", "API_BASE_URL", "API_PUBLIC_URL"]
    signing_in = ["LOCAL_ADMIN_ENABLED", "LOCAL_ADMIN_PASSWORD_HASH", "OIDC_ENABLED", "OIDC_ISSUER"]
    env = dict.fromkeys(shared + addresses + signing_in, "?")
    refused = make_ui(make_api(start=False), start=False, env=env).cli("serve", check=False)
    assert refused.returncode == 1 and [name for name in env if f"- {name} " not in refused.stderr] == []
