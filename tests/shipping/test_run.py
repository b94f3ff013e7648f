"""scripts/run in a fresh clone, with and without Docker."""

import copy
import re
import signal
from contextlib import contextmanager
from functools import partial

from harness import Client, Process, port_is_open, run, wait_until
from harness.ui import sign_in
from shipping.checkout import BUILD_TIMEOUT, default_ports, fresh_clone, printed_password, turn

REPORTED = "203.0.113.42"


@contextmanager
def started(clone, env, *options, printed_ports=2):
    """Gives what scripts/run printed once it is up. Leaving presses Ctrl-C, which must stop both services."""
    log = clone.parent / "run.log"
    log.unlink(missing_ok=True)
    # A script cannot trap a signal that its parent ignored, as a background job does SIGINT.
    command = ["env", "--default-signal=INT", clone / "scripts/run", *options]
    with Process(command, log, cwd=clone.parent, env=env) as script:
        script.wait_ready(lambda: "Ctrl-C stops it." in script.output(), BUILD_TIMEOUT)
        output = script.output()
        print(output)
        ports = {int(port) for port in re.findall(r"http://localhost:(\d+)", output[output.index("IRDB is running") :])}
        assert [port_is_open(port) for port in ports] == [True] * printed_ports
        yield output
        assert script.stop(signal.SIGINT, timeout=180) == 0, script.output()
    assert not any(map(port_is_open, ports))


def run_the_curl_lines(output):
    """Gives the list that the second one pulled."""
    report, pull = re.findall(r"^  (curl .*)", output, re.MULTILINE)
    assert '"report_id"' in run(["sh", "-c", report]).stdout
    listed = run(["sh", "-c", pull]).stdout.split()
    assert REPORTED in listed
    return listed


def printed_tokens(output):
    reporter, consumer = re.findall(r"Bearer (irdb_\w+)", output)
    return reporter, consumer


def open_the_ui(output, password):
    return sign_in(Client(re.search(r"IRDB is running at (\S+)", output)[1]), "admin", password)


def check_a_start_then_the_demo_then_a_restart(start, while_running, after_restart=lambda: None):
    with start() as output:
        assert run_the_curl_lines(output) == [REPORTED]
        password, tokens = printed_password(output), printed_tokens(output)
        open_the_ui(output, password)
        while_running()

    with start("--demo") as output:
        assert password not in output
        assert len(run_the_curl_lines(output)) > 10
        open_the_ui(output, password)

    with start() as output:
        (pull,) = re.findall(r"^  (curl .*/blocklist)$", output, re.MULTILINE)
        assert run(["sh", "-c", pull]).stdout.split() == [REPORTED], "the data is kept, and the demo's is apart"
        assert printed_tokens(output) == tokens
        after_restart()
    return tokens


def test_without_docker(cargo_env, tmp_path):
    clone = fresh_clone(tmp_path / "a folder with blanks")
    query = "SELECT id FROM job_runs WHERE job_name = 'recompute-scores' AND status = 'success'"

    def sql(statement):
        return run(["sqlite3", "-cmd", ".timeout 30000", clone / "data/irdb.sqlite", statement]).stdout.strip()

    def check_the_tick_and_a_second_start():
        wait_until(lambda: sql(query), "the first tick")
        listening = run(["ss", "-Hltn", "sport = 8080 or sport = 8081"]).stdout.splitlines()
        assert sorted(line.split()[3] for line in listening) == ["127.0.0.1:8080", "127.0.0.1:8081"]
        second = run([clone / "scripts/run"], env=cargo_env, check=False)
        assert second.returncode == 1
        assert "something already answers on 127.0.0.1:8081" in second.stderr

    with default_ports():
        start = partial(started, clone, cargo_env)
        reporter, consumer = check_a_start_then_the_demo_then_a_restart(start, check_the_tick_and_a_second_start)
        assert sql("SELECT COUNT(*) FROM api_tokens WHERE kind IN ('reporter', 'consumer')") == "2"
        assert {path.stat().st_mode & 0o777 for path in (clone / "data/quick-start").iterdir()} == {0o600}
        with start("--demo") as output:
            assert len(run_the_curl_lines(output)) > 10, "a demo that is filled already starts again"
        sql("DELETE FROM api_tokens WHERE kind = 'consumer'")
        with start() as output:
            assert run_the_curl_lines(output) == [REPORTED]
            assert reporter in output and consumer not in output, "only the token that is gone is replaced"
        sql("UPDATE consumers SET is_active = 0")
        with start(printed_ports=1) as output:
            assert "the consumer quick-start is inactive" in output
            assert "curl" not in output and port_is_open(8081)
    assert run(["git", "status", "--porcelain"], cwd=clone).stdout == ""


def test_with_docker(stack, tmp_path, cleanup):
    # It needs no Rust, and takes whichever Compose is installed.
    no_rust = tmp_path / "no-rust"
    no_rust.mkdir()
    (no_rust / "cargo").symlink_to("/bin/false")
    env = {**stack.env, "PATH": f"{no_rust}:{stack.env['PATH']}"}
    env.pop("DOCKER_CONFIG", None)
    demo = copy.copy(stack)
    demo.project += "-demo"
    cleanup.callback(demo.remove)

    def check_the_sidecar():
        assert stack.inspect("scheduler")["State"]["Running"]
        # The starts that follow must do as well with a .env that names no files.
        stack.shell("sed -i /^COMPOSE_FILE=/d .env")

    start = partial(started, stack.folder, env, "--docker")
    check_a_start_then_the_demo_then_a_restart(start, check_the_sidecar, check_the_sidecar)
    assert stack.containers() == []


def test_with_docker_https_and_mysql(stack):
    """With whichever Compose is installed, and with an address in place of a name."""
    files = "docker-compose.yml:compose.scheduler.yml:compose.mysql.yml:compose.tls.yml"
    stack.init(COMPOSE_FILE=files, IRDB_HOST="127.0.0.1", IRDB_TLS_ADDRESS="127.0.0.1", IRDB_TLS_NETWORK="10.180.82")
    # The network that `init` ran on bears the marks of the current Compose, which the installed one may refuse.
    stack.compose("down")
    env = {name: value for name, value in stack.env.items() if name != "DOCKER_CONFIG"}
    with turn("https-ports"), started(stack.folder, env, "--docker", printed_ports=1) as output:
        assert "IRDB is running at https://127.0.0.1\n" in output
        assert run_the_curl_lines(output) == [REPORTED]
        assert stack.published("caddy") == {"127.0.0.1:80", "127.0.0.1:443"}
        root = stack.folder / "root.crt"
        copy_root = f"docker cp {stack.container('caddy')}:/data/caddy/pki/authorities/local/root.crt {root}"
        wait_until(lambda: stack.shell(copy_root, check=False).returncode == 0, "Caddy's authority")
        pull = ["curl", "-fsS", "--retry", "5", "--retry-all-errors", "--noproxy", "*", "--cacert", root]
        pull += ["-H", f"Authorization: Bearer {printed_tokens(output)[1]}", "https://127.0.0.1/api/v1/blocklist"]
        assert run(pull).stdout.split() == [REPORTED]
        assert "irdb.sqlite" not in stack.execute("api", "ls", "/data")
