"""The Compose stack, started as the README says."""

import re
import shlex
import stat
from types import SimpleNamespace

import pytest

from harness import ROOT, Client, free_port, run, wait_until
from harness.ui import sign_in
from shipping.checkout import default_ports, marked_steps, printed_password
from shipping.stack import Stack

REPORTED = "203.0.113.42"


@pytest.fixture(scope="module")
def readme(images, tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("readme"), images, on_default_ports=True)
    with default_ports():
        try:
            done = stack.shell(marked_steps("README.md", "compose"))
            stack.wait_healthy()
            yield SimpleNamespace(stack=stack, output=done.stdout, password=printed_password(done.stderr))
        finally:
            stack.remove()


def sql(stack, query):
    return stack.execute("api", "sqlite3", "-cmd", ".timeout 30000", "/data/irdb.sqlite", query)


def test_the_steps_report_an_address_and_pull_a_list_that_has_it(readme):
    *_, reply, listed = readme.output.splitlines()
    assert '"report_id"' in reply
    assert listed == REPORTED
    state = readme.stack.inspect("migrate")["State"]
    assert (state["Status"], state["ExitCode"]) == ("exited", 0)
    assert stat.S_IMODE((readme.stack.folder / ".env").stat().st_mode) == 0o600


def test_the_local_admin_signs_in_and_sees_the_address(readme):
    browser = sign_in(Client(readme.stack.ui_url), "admin", readme.password)
    assert REPORTED in browser.get("/app/ips").text


def test_plain_http_is_on_loopback_alone(readme):
    assert [readme.stack.published(service) for service in ("api", "ui")] == [{"127.0.0.1:8081"}, {"127.0.0.1:8080"}]


def test_a_port_alone_is_on_loopback_and_every_interface_must_be_asked_for(stack):
    api, ui = free_port(), free_port()
    stack.env |= {"IRDB_API_PORT": str(api), "IRDB_UI_PORT": f"0.0.0.0:{ui}"}
    stack.init()
    stack.compose("up -d")
    assert [stack.published(service) for service in ("api", "ui")] == [{f"127.0.0.1:{api}"}, {f"0.0.0.0:{ui}"}]


def test_the_env_that_init_writes_has_the_scheduler(stack):
    stack.init()
    assert "scheduler" in stack.compose("config --services").split()


def test_the_steps_add_the_scheduler_to_an_env_that_names_no_files(stack):
    stack.init()
    stack.shell("sed -i /^COMPOSE_FILE=/d .env")
    stack.shell(marked_steps("README.md", "compose").partition("docker compose up")[0])
    assert "scheduler" in stack.compose("config --services").split()


def test_exec_runs_create_token_and_sqlite3(readme):
    stack = readme.stack
    token = stack.compose("exec -T api irdb-api create-token --kind admin --role viewer --quiet")
    assert Client(stack.api_url, token).call("GET", "/api/v1/admin/me")["role"] == "viewer"
    assert stack.compose("exec -T api sqlite3 /data/irdb.sqlite 'SELECT ip_text FROM ip_scores'") == REPORTED


@pytest.mark.parametrize(
    ("service", "own", "foreign"),
    [
        ("api", "APP_SECRET", ["UI_SECRET", "LOCAL_ADMIN_PASSWORD_HASH"]),
        ("ui", "UI_SECRET", ["APP_SECRET", "INTERNAL_JOB_TOKEN"]),
    ],
)
def test_a_service_is_not_root_and_has_only_its_own_secrets(readme, service, own, foreign):
    assert readme.stack.execute(service, "id", "-u") == "10001"
    environment = dict(line.split("=", 1) for line in readme.stack.execute(service, "env").splitlines())
    assert environment[own]
    assert [name for name in foreign if environment[name]] == []


def test_the_sidecar_the_cron_line_and_the_systemd_unit_each_tick(readme, tmp_path):
    stack = readme.stack

    def runs(condition):
        return int(sql(stack, f"SELECT COUNT(*) FROM job_runs WHERE {condition}"))

    recomputed = "job_name = 'recompute-scores' AND status = 'success' AND triggered_by = 'schedule'"
    wait_until(lambda: runs(recomputed), "the sidecar's first tick", 150)
    stack.compose("stop scheduler")
    assert stack.inspect("scheduler")["State"]["ExitCode"] != 137, "the sidecar had to be killed"
    wait_until(lambda: runs("status = 'running'") == 0, "the sidecar's last tick to end")

    ticked = "job_name = 'tick' AND status = 'success'"
    before = runs(ticked)
    # Only the token's folder differs from what ships, so that the host's /etc is left alone.
    crontab = (ROOT / "examples/scheduler/host.crontab").read_text().replace("/etc/irdb", str(tmp_path))
    stack.shell("\n".join(re.findall(r"^#   (.*)", crontab, re.MULTILINE)))
    (line,) = re.findall(r"^\* \* \* \* \* (.*)", crontab, re.MULTILINE)
    assert "%" not in line, "cron would take it for a line break"
    run(["sh", "-c", line], env={"PATH": "/usr/bin:/bin"})
    assert runs(ticked) == before + 1

    unit = (ROOT / "examples/scheduler/irdb-tick.service").read_text()
    (start,) = re.findall(r"^ExecStart=(.*)", unit, re.MULTILINE)
    run(shlex.split(start.replace("${CREDENTIALS_DIRECTORY}", str(tmp_path))))
    assert runs(ticked) == before + 2


def test_data_and_secrets_survive_down_and_up(readme):
    stack = readme.stack
    consumer = stack.client("consumer", "--consumer", "survivor", "--policy", "paranoid")
    before = consumer.get("/api/v1/blocklist")

    stack.compose("down")
    assert stack.containers() == []
    stack.compose("up -d")
    stack.wait_healthy()

    after = consumer.get("/api/v1/blocklist")
    assert (after.text, after.headers["ETag"]) == (f"{REPORTED}\n", before.headers["ETag"])
    sign_in(Client(stack.ui_url), "admin", readme.password)
