"""The example Caddyfiles in real Caddy, over TLS from Caddy's own authority, and the cluster's HAProxy."""

import os
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection
from types import SimpleNamespace

import pytest

from harness import ROOT, Client, Process, free_port, program, run, wait_until
from harness.ui import sign_in

# Keeps Caddy on loopback, and away from public authorities and the system's trust store.
CADDYFILE = """{{
    admin off
    local_certs
    skip_install_trust
    auto_https disable_redirects
    default_bind 127.0.0.1
    storage file_system {storage}
}}
import {example}
"""

INTERNAL_PATHS = [
    "/internal/jobs/status",
    "/internal/metrics",
    "//internal/jobs/status",
    "/%69nternal/jobs/status",
    "/api/../internal/jobs/status",
    "/v1/../internal/jobs/status",
    "/api/%2e%2e/internal/jobs/status",
]


LISTED, LISTED_V6, OTHER = "203.0.113.5", "2001:db8::5", "203.0.113.6"
# The X-Forwarded-For lines of a call to the bare forward-auth route, and its answer.
VISITORS = [
    ([LISTED], 403),
    ([OTHER], 204),
    ([f"{LISTED}:4711"], 403),
    ([LISTED_V6], 403),
    ([LISTED_V6.upper()], 403),
    ([f"[{LISTED_V6}]"], 403),
    ([f"[{LISTED_V6}]:443"], 403),
    ([f"{LISTED_V6}:443"], 204),
    ([f"::ffff:{LISTED}"], 403),
    ([f"{OTHER}, {LISTED}"], 403),
    ([f"{OTHER},\t{LISTED_V6}"], 403),
    ([f"{LISTED},{OTHER}"], 204),
    ([OTHER, f"{OTHER}, {LISTED}"], 403),
    ([LISTED, OTHER], 204),
    ([f'"{{, ../x-real-ip?\xff, {LISTED}'], 403),
    ([f'"{OTHER}, {LISTED}'], 403),
    ([], 503),
    ([f"{OTHER},"], 503),
    ([f"{OTHER}, unknown"], 503),
    ([f"x{OTHER}"], 503),
    (["x-real-ip"], 503),
]


@pytest.fixture
def api(make_api):
    api = make_api(env={"TRUSTED_PROXIES": "127.0.0.1"})
    for ip in (LISTED, LISTED_V6):
        api.report(ip)
    return api


@pytest.fixture(params=["Caddyfile", "Caddyfile.single-host"])
def front(request, api, make_ui, cleanup, tmp_path):
    port = free_port()
    ui_host = f"localhost:{port}"
    api_host = f"127.0.0.1:{port}" if request.param == "Caddyfile" else ui_host
    ui = make_ui(api, env={"TRUSTED_PROXIES": "127.0.0.1", "PUBLIC_URL": f"https://{ui_host}"})

    config, example = tmp_path / "Caddyfile", ROOT / "examples/reverse-proxy" / request.param
    config.write_text(CADDYFILE.format(storage=tmp_path / "caddy", example=example))
    env = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "IRDB_HOST": ui_host,
        "IRDB_UI_HOST": ui_host,
        "IRDB_API_HOST": api_host,
        "IRDB_UI_UPSTREAM": f"127.0.0.1:{ui.port}",
        "IRDB_API_UPSTREAM": f"127.0.0.1:{api.port}",
    }
    command = [program("caddy"), "run", "--adapter", "caddyfile", "--config", config]
    caddy = cleanup.enter_context(Process(command, tmp_path / "caddy.log", env=env))
    authority = tmp_path / "caddy/pki/authorities/local/root.crt"

    def client(host, token=None):
        client = Client(f"https://{host}", token)
        client.verify = str(authority)
        return client

    caddy.wait_ready(lambda: all(client(host).get("/healthz").ok for host in (ui_host, api_host)))

    return SimpleNamespace(caddy=caddy, client=client, authority=authority, ui=ui, ui_host=ui_host, api_host=api_host)


def ask(connection, token, lines, **headers):
    """The bare forward-auth route's status."""
    with closing(connection):
        connection.putrequest("GET", "/api/v1/forward-auth")
        for name, value in {"Authorization": f"Bearer {token}", "X-Real-Ip": OTHER, **headers}.items():
            connection.putheader(name, value)
        for line in lines:
            connection.putheader("X-Forwarded-For", line)
        connection.endheaders()
        return connection.getresponse().status


def test_forward_auth_through_caddy_judges_the_visitor_or_fails(front, api):
    token, trust = api.consumer_token(), ssl.create_default_context(cafile=front.authority)
    answers = [(lines, ask(HTTPSConnection(front.api_host, context=trust), token, lines)) for lines, _ in VISITORS]
    assert answers == VISITORS


def test_forward_auth_through_the_clusters_proxy_judges_the_visitor_or_fails(api, cleanup, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    env = dict.fromkeys(["DATABASE_1", "DATABASE_2", "DATABASE_3"], f"127.0.0.1:{free_port()}")
    env |= dict.fromkeys(["API_1", "API_2"], f"127.0.0.1:{api.port}")
    env |= {"DATABASE_LISTEN": f"127.0.0.1:{free_port()}", "API_LISTEN": address}
    command = [program("haproxy"), "-db", "-f", ROOT / "docker/cluster/haproxy.cfg"]
    proxy = cleanup.enter_context(Process(command, tmp_path / "haproxy.log", env=env))
    proxy.wait_ready(lambda: Client(f"http://{address}").get("/healthz").ok)

    token = api.consumer_token()
    assert [(lines, ask(HTTPConnection(address), token, lines)) for lines, _ in VISITORS] == VISITORS
    assert ask(HTTPConnection(address), token, [LISTED], **{"X-Forwarded-Host": "site.example.com"}) == 403
    # A further proxy in front of this one names its own caller, which is not the visitor.
    assert ask(HTTPConnection(address), token, [OTHER], **{"X-Forwarded-Host": address}) == 503


def test_caddy_closes_its_idle_connections_before_the_servers_do(front, api):
    """Only the side that closes a connection first keeps it in the state TIME-WAIT."""

    def sockets(state):
        ports = f"( dport = :{api.port} or dport = :{front.ui.port} )"
        return run([program("ss"), "-Htnp", "state", state, ports]).stdout.splitlines()

    def ends(lines):
        return {tuple(line.split()[2:4]) for line in lines}

    front.client(front.api_host).call("GET", "/health")
    front.client(front.ui_host).call("GET", "/healthz")
    idle = ends(line for line in sockets("established") if f"pid={front.caddy.pid}," in line)
    assert {peer for _, peer in idle} == {f"127.0.0.1:{api.port}", f"127.0.0.1:{front.ui.port}"}
    wait_until(lambda: idle <= ends(sockets("time-wait")), "Caddy to close them", 30)


def test_caddy_logs_no_token_while_the_api_is_down(front, api):
    token = api.consumer_token()
    api.kill()
    client = front.client(front.api_host, token)
    assert client.get(f"/api/v1/blocklist?token={token}").status_code == 502
    assert client.get("/v1/decisions", headers={"X-Api-Key": token}).status_code == 502
    front.caddy.stop()
    assert "serving initial configuration" in front.caddy.output()
    assert token not in front.caddy.output()


def test_the_ui_and_the_api_are_served_and_internal_is_hidden(front, api):
    client, authority, ui, ui_host, api_host = front.client, front.authority, front.ui, front.ui_host, front.api_host
    # An API that trusts the proxy would answer a relayed call from loopback, so only Caddy stands in the way.
    assert api.internal.get("/jobs/status", headers={"X-Forwarded-For": "127.0.0.1"}).status_code == 200

    browser = sign_in(client(ui_host), ui.username, ui.password)
    assert {cookie.secure for cookie in browser.cookies} == {True}
    client(api_host, api.reporter_token()).call("POST", "/api/v1/report", {"ip": "203.0.113.5", "category": "spam"})
    assert client(api_host, api.consumer_token()).get("/api/v1/blocklist").text.split() == [LISTED, LISTED_V6]
    assert client(api_host).get("/api/docs").status_code == 200

    # What CrowdSec's and AbuseIPDB's clients call.
    key = api.consumer_token()
    assert client(api_host).call("GET", "/health") == api.client().call("GET", "/health")
    decisions = client(api_host).call("GET", "/v1/decisions?ip=203.0.113.5", headers={"X-Api-Key": key})
    assert [decision["value"] for decision in decisions] == ["203.0.113.5"]
    check = client(api_host).call("GET", "/api/v2/check?ipAddress=203.0.113.5", headers={"Key": key})
    assert check["data"]["abuseConfidenceScore"] == 100

    # With curl, which sends a path as it is spelled.
    curl = ["curl", "-sS", "--noproxy", "*", "--path-as-is", "--cacert", authority, "-o", os.devnull, "-w%{http_code}"]
    curl += ["-H", f"Authorization: Bearer {api.env['INTERNAL_JOB_TOKEN']}"]
    for host in {ui_host, api_host}:
        for path in INTERNAL_PATHS:
            assert run([*curl, f"https://{host}{path}"]).stdout == "404", (host, path)
        assert run([*curl, "-XPOST", f"https://{host}/internal/jobs/tick"]).stdout == "404"
    assert api.sql("SELECT COUNT(*) FROM job_runs") == [(0,)]
