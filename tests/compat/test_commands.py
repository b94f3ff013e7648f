"""The released commands, under each of their names and with each of their flags."""

import json
import re
import sqlite3
from contextlib import closing

import pytest

from harness import port_is_open
from harness.ui import sign_in

JOBS = ["recompute-scores", "refresh-feeds", "enrich-pending", "cleanup-audit", "tick"]
JOB_FIELDS = {"job", "status", "items_processed", "duration_ms", "run_id"}
SECRETS = {
    "APP_SECRET",
    "UI_SECRET",
    "UI_SERVICE_TOKEN",
    "INTERNAL_JOB_TOKEN",
    "DB_MYSQL_PASSWORD",
    "DB_MYSQL_ROOT_PASSWORD",
    "LOCAL_ADMIN_PASSWORD_HASH",
}


@pytest.fixture
def idle_api(make_api):
    """With no database yet."""
    return make_api(start=False)


def assert_serves_under_each_name(service, names):
    assert service.cli("healthcheck", check=False).returncode == 1
    for arguments in [[], *([name] for name in names)]:
        with service.spawn(*arguments) as process:
            process.wait_ready(lambda: port_is_open(service.port))
            service.cli("healthcheck")
            assert process.stop() == 0


def test_serve_and_healthcheck(idle_api, make_ui):
    assert_serves_under_each_name(idle_api.migrate(), ["serve", "api"])
    assert_serves_under_each_name(make_ui(idle_api, start=False), ["serve", "ui"])


def test_version_and_help(idle_api, make_ui):
    for service in (idle_api, make_ui(idle_api, start=False)):
        for flag in ("--version", "-V"):
            assert re.fullmatch(rf"{service.binary.name} \d+\.\d+\.\d+\S*\n", service.cli(flag).stdout)
        for flag in ("--help", "-h", "help"):
            assert "healthcheck" in service.cli(flag).stdout


def test_init_and_migrate_make_a_first_install(idle_api, make_ui):
    printed = idle_api.cli("init", "--stdout")
    assert set(re.findall(r"^(\w+)=.", printed.stdout, re.MULTILINE)) >= SECRETS
    assert "Admin password: " in printed.stderr and not (idle_api.folder / ".env").exists()

    password = re.search(r"^Admin password: (\S+)$", idle_api.cli("init").stdout, re.MULTILINE)[1]
    assert idle_api.cli("init", check=False).returncode == 1
    ui = make_ui(idle_api, start=False)
    ui.folder = idle_api.folder
    for service in (idle_api, ui):
        service.env = {name: value for name, value in service.env.items() if name not in SECRETS}
    idle_api.migrate().migrate().start()
    sign_in(ui.start().client(), "admin", password)


def test_hash_password(api, make_ui):
    ui = make_ui(api, start=False)
    ui.env["LOCAL_ADMIN_PASSWORD_HASH"] = ui.cli("hash-password", stdin="another password\n").stdout.strip()
    sign_in(ui.start().client(), "admin", "another password")


def test_seed(api):
    for name in ("seed", "db:seed"):
        [strict] = [it for it in api.admin.call("GET", "/policies")["items"] if it["name"] == "strict"]
        api.admin.call("DELETE", f"/policies/{strict['id']}")
        api.cli(name)
        assert "strict" in [it["name"] for it in api.admin.call("GET", "/policies")["items"]]


def test_create_token(api):
    def client(command, *flags):
        [token] = api.cli(command, *flags, "--quiet").stdout.splitlines()
        return api.client(token)

    for command, role in [("create-token", "viewer"), ("auth:create-token", "operator"), ("tokens:create", "admin")]:
        assert client(command, "--kind", "admin", "--role", role).call("GET", "/api/v1/admin/me")["role"] == role
    for flags, policy in [(["--consumer=edge"], "moderate"), (["--consumer=shop", "--policy=strict"], "strict")]:
        pulled = client("create-token", "--kind=consumer", *flags).get("/api/v1/blocklist")
        assert pulled.headers["X-Blocklist-Policy"] == policy

    last_line = api.cli("create-token", "--kind", "reporter", "--reporter", "web", "--label", "x").stdout.splitlines()[
        -1
    ]
    api.client(last_line).call("POST", "/api/v1/report", {"ip": "192.0.2.1", "category": "spam"})
    assert api.admin.call("GET", "/ips/192.0.2.1/reports")["items"][0]["reporter"] == "web"


def test_run_job(idle_api):
    idle_api.migrate()
    for command, job in [*(("run-job", job) for job in JOBS), ("jobs:run", "cleanup-audit")]:
        reply = json.loads(idle_api.cli(command, job).stdout)
        assert (reply["job"], reply["status"]) == (job, "success") and set(reply) >= JOB_FIELDS
    unlicensed = idle_api.cli("run-job", "refresh-geoip", check=False)
    assert (unlicensed.returncode, json.loads(unlicensed.stdout)["error"]) == (1, "precondition_failed")


def test_rebuild_scores(api):
    api.report("192.0.2.1")
    for name in ("rebuild-scores", "scores:rebuild"):
        reply = json.loads(api.cli(name).stdout)
        assert (reply["status"], reply["items_processed"]) == ("success", 1)


def test_demo_and_backup(idle_api):
    idle_api.migrate().cli("demo")
    [(reports,)] = idle_api.sql("SELECT COUNT(*) FROM reports")
    idle_api.cli("backup", "copy.sqlite")
    with closing(sqlite3.connect(idle_api.folder / "copy.sqlite")) as copy:
        assert copy.execute("SELECT COUNT(*) FROM reports").fetchone()[0] == reports > 0
    assert idle_api.cli("backup", "copy.sqlite", check=False).returncode == 1


def test_copy_database(api, make_api):
    api.report("192.0.2.1")
    api.stop()
    moved = make_api("mysql", start=False)
    moved.cli("copy-database", "--from-sqlite", api.sqlite_path)
    assert moved.start().blocklist() == ["192.0.2.1"]


def test_openapi(api):
    assert api.cli("openapi").stdout == api.client().get("/api/v1/openapi.yaml").content.decode()
