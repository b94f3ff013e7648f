"""The TLS overlay, added as the README says, and called from another host."""

import secrets
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from harness import Client, run, wait_until
from harness.lab import Host
from harness.ui import csrf_token, sign_in
from shipping.checkout import default_ports, marked_steps, printed_password, turn
from shipping.stack import Stack

NAME = "irdb.example.com"
REPORTED = "203.0.113.42"
# The two ends of a link between the Docker host and the caller.
DOCKER_HOST, CALLER = "198.51.100.1", "198.51.100.2"
FORGED = {"X-Forwarded-For": "203.0.113.200"}


def connect_caller(folder, cleanup):
    caller, link = Host(folder, cleanup), f"irdb{secrets.token_hex(4)}"
    run(f"ip link add {link} up type veth peer name eth0 netns {caller.pid}".split())
    cleanup.callback(run, ["ip", "link", "delete", link])
    run(["ip", "address", "add", f"{DOCKER_HOST}/30", "dev", link])
    caller.run("ip", "-batch", "-", stdin=f"address add {CALLER}/30 dev eth0\nlink set eth0 up")
    caller.path("/etc/hosts").write_text(f"{DOCKER_HOST} {NAME}\n")
    return caller


@pytest.fixture(scope="module")
def readme(images, tmp_path_factory):
    folder = tmp_path_factory.mktemp("https")
    stack = Stack(folder, images, on_default_ports=True)
    with default_ports(), turn("https-ports"), ExitStack() as cleanup:
        caller = connect_caller(folder / "caller", cleanup)
        cleanup.callback(stack.remove)
        from_the_caller = f'curl() {{ {" ".join(caller.prefix)} --wd="$PWD" curl --noproxy "*" "$@"; }}\n'
        done = stack.shell(marked_steps("README.md", "compose") + from_the_caller + marked_steps("README.md", "https"))
        yield SimpleNamespace(stack=stack, caller=caller, output=done.stdout, password=printed_password(done.stderr))


@pytest.fixture
def remote(readme, monkeypatch):
    """Moves the test to the caller's host, and makes HTTPS clients there, with the token of a client if given one."""
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *rest: look_up(host.replace(NAME, DOCKER_HOST), *rest))

    def client(like=None):
        client = Client(f"https://{NAME}")
        client.verify = str(readme.stack.folder / "irdb-root.crt")
        client.headers.update(like.headers if like else {})
        return client

    with readme.caller.entered():
        yield client


def consumer_of(stack):
    return stack.client("consumer", "--consumer", "edge-1")


def test_the_steps_give_a_list_over_https(readme):
    assert readme.output.splitlines()[-2:] == [REPORTED, REPORTED], "once from loopback, and once from the caller"
    assert readme.stack.inspect("scheduler")["State"]["Running"]
    assert "IRDB_TLS_ISSUER=internal" in (readme.stack.folder / ".env").read_text().splitlines()


def test_the_audit_log_has_the_callers_real_address(readme, remote):
    admin, browser = remote(readme.stack.client("admin", "--role", "admin")), remote()
    admin.headers.update(FORGED)
    browser.headers.update(FORGED)
    admin.call("POST", "/api/v1/admin/reporters", {"name": "by-token"})
    sign_in(browser, "admin", readme.password)
    page = browser.post("/app/consumers/1/token", data={"csrf_token": csrf_token(browser.get("/app/me").text)})
    assert f"https://{NAME}/api/v1/blocklist" in page.text, "the set-up texts have the public URL"
    assert {cookie.secure for cookie in browser.cookies} == {True}

    by_browser, *earlier = admin.call("GET", "/api/v1/admin/audit-log")["items"]
    by_token = next(entry for entry in earlier if entry["action"] == "reporter.created")
    assert (by_browser["action"], by_browser["ip_address"]) == ("token.created", CALLER)
    assert by_token["ip_address"] == CALLER


def test_a_caller_on_the_plain_port_cannot_name_another_address(readme):
    admin = readme.stack.client("admin", "--role", "admin")
    admin.call("POST", "/api/v1/admin/reporters", {"name": "by-gateway"}, headers=FORGED)
    gateways = {network["Gateway"] for network in readme.stack.inspect("api")["NetworkSettings"]["Networks"].values()}
    assert admin.call("GET", "/api/v1/admin/audit-log")["items"][0]["ip_address"] in gateways


def test_another_host_gets_neither_plain_http_nor_internal(readme, remote):
    for port in (8080, 8081):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection((DOCKER_HOST, port), 30)
    redirect = remote().get(f"http://{NAME}/login", allow_redirects=False)
    assert redirect.headers["Location"] == f"https://{NAME}/login"

    job = {"Authorization": f"Bearer {readme.stack.execute('api', 'printenv', 'INTERNAL_JOB_TOKEN')}"}
    reply = remote().get("/internal/jobs/status", headers=job)
    assert (reply.status_code, reply.headers["Content-Type"].split(";")[0]) == (404, "text/html"), "the UI's own 404"


def test_forward_auth_judges_the_visitor(readme, remote):
    consumer = remote(consumer_of(readme.stack))
    for visitor, status in {REPORTED: 403, "203.0.113.43": 204}.items():
        assert consumer.get("/api/v1/forward-auth", headers={"X-Forwarded-For": visitor}).status_code == status


def test_a_long_poll_is_held_until_the_list_changes(readme, remote):
    consumer = remote(consumer_of(readme.stack))
    reporter = remote(readme.stack.client("reporter", "--reporter", "web-1"))
    cursor = consumer.get("/api/v1/blocklist").headers["X-Blocklist-Cursor"]
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(consumer.call, "GET", f"/api/v1/blocklist/changes?since={cursor}&wait=60")
        # Longer than the API keeps an idle connection, which a waiting one must outlast.
        with pytest.raises(TimeoutError):
            poll.result(timeout=12)
        reporter.call("POST", "/api/v1/report", {"ip": "203.0.113.44", "category": "brute_force"})
        assert poll.result()["add"] == ["203.0.113.44"]


def test_caddy_logs_no_token_while_the_api_is_down_and_keeps_its_authority(readme, remote):
    stack = readme.stack
    consumer = remote(consumer_of(stack))
    token = consumer.headers["Authorization"].split()[1]
    stack.compose("stop api")
    assert consumer.get(f"/v1/decisions?token={token}", headers={"X-Api-Key": token}).status_code == 502
    log = stack.compose("logs caddy")
    assert "serving initial configuration" in log and token not in log

    stack.compose("down")
    stack.compose("up -d")
    pull = ["curl", "-fsS", "--cacert", consumer.verify, "-H", f"Authorization: Bearer {token}"]
    pull.append(f"https://{NAME}/api/v1/blocklist")
    wait_until(lambda: REPORTED in readme.caller.run(*pull, check=False).stdout, "the list, under the same root")
