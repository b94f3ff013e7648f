"""Schemathesis sends requests made from the OpenAPI document, valid and not, and holds the replies to it."""

import json
import os
import sys
from pathlib import Path

import pytest
import yaml

from harness import Api, MariaDb, run
from harness.lab import Host
from harness.secrecy import assert_no_secret_in_log, configured_secrets, leaks

HERE = Path(__file__).parent


@pytest.fixture
def isolated_api(engine, tmp_path, cleanup):
    """An API with the demo data, on a network of loopback alone, since it fetches the URLs that it is given."""
    host = Host(tmp_path / "host", cleanup)
    cleanup.enter_context(host.entered())
    assert run(["ip", "route"]).stdout == run(["ip", "-6", "route", "show", "default"]).stdout == ""
    server = None
    if engine == "mysql":
        server = MariaDb(tmp_path / "mariadb")
        cleanup.callback(server.kill)
        server.start()
    api = Api(tmp_path / "api", server, {"LOG_LEVEL": "debug"})
    cleanup.callback(api.kill)
    api.migrate().cli("demo")
    api.start()
    assert os.readlink(f"/proc/{api.process.pid}/ns/net") == os.readlink(f"/proc/{host.pid}/ns/net")
    return api


def token_of(client):
    return client.headers["Authorization"].removeprefix("Bearer ")


def explore(api, paths, headers, ids=None):
    """Runs schemathesis on the operations whose path matches `paths`. `ids` has an id to try, by path."""
    options = ["--url", api.url, "--include-path-regex", paths, "--no-color"]
    options += [f"--header={name}: {value}" for name, value in headers.items()]
    env = {
        "SCHEMATHESIS_HOOKS": str(HERE / "hooks.py"),
        "CALLS_FILE": str(api.folder / "calls"),
        "EXAMPLE_IDS": json.dumps(ids or {}),
        "REPORTER_TOKEN": token_of(api.reporter),
        "PYTHONHASHSEED": "0",
    }
    schemathesis = [Path(sys.executable).with_name("schemathesis"), "--config-file", HERE / "schemathesis.toml"]
    command = [*schemathesis, "run", f"{api.url}/api/v1/openapi.yaml", *options]
    print(run(command, cwd=api.folder, env=env, timeout=1500).stdout)


@pytest.mark.timeout(1800)
def test_generated_requests_get_no_5xx_and_no_reply_that_breaks_the_document(isolated_api):
    api = isolated_api
    service = api.client(api.env["UI_SERVICE_TOKEN"])
    local_admin = service.call("POST", "/api/v1/auth/users/upsert-local", {"username": "admin"})["user_id"]

    def as_caller(client):
        return {"Authorization": client.headers["Authorization"]}

    reporter, consumer = token_of(api.reporter), token_of(api.consumer)
    login = {"machine_id": "example", "password": reporter}
    agent = api.client(service.call("POST", "/v1/watchers/login", login)["token"])
    of_reporters, of_agents = "/api/v1/(report|retractions|known-good|host-status)", "/v1/(alerts|allowlists|heartbeat)"
    with_reporter_key = "/api/v2/(report$|bulk-report|clear-address)"
    explore(api, f"^{of_reporters}", as_caller(api.reporter))
    explore(api, f"^({of_agents}|{with_reporter_key})", as_caller(agent) | {"Key": reporter})
    join_key = api.admin.call("POST", "/join-keys", {"name": "example", "policy_id": 1})["key"]
    explore(api, "^/api/v1/join", as_caller(api.client(join_key)))
    others = f"^(?!{of_reporters}|{of_agents}|{with_reporter_key}|/api/v1/(admin|join))"
    explore(api, others, as_caller(api.consumer) | {"Key": consumer, "X-Api-Key": consumer})
    imports = {
        f"/api/v1/admin/{entries}/imports/{{id}}": api.admin.call("POST", f"/{entries}/import", data=line)["import_id"]
        for entries, line in [("allowlist", "198.51.100.201"), ("manual-blocks", "198.51.100.202")]
    }
    # Last, as it revokes tokens. No request can lock the local admin out.
    explore(api, "^/api/v1/admin", as_caller(service) | {"X-Acting-User-Id": local_admin}, imports)

    calls = [json.loads(line) for line in (api.folder / "calls").read_text().splitlines()]
    paths = yaml.safe_load(api.cli("openapi").stdout)["paths"]
    operations = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert operations == {operation for operation, status in calls if status != 401}
    # A few need luck, such as deleting a record that nothing uses.
    never_succeeded = operations - {operation for operation, status in calls if status < 300}
    print(f"{len(calls)} requests; no 2xx from {never_succeeded}")
    assert len(never_succeeded) <= len(operations) // 10

    assert_no_secret_in_log(api)
    assert leaks(repr(api.sql("SELECT * FROM audit_log")), configured_secrets(api)) == []
