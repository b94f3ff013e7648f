"""Each way to get the binaries gives ones that work with no source beside them."""

import os
import re
import secrets
import shutil
import tomllib
from pathlib import Path

import pytest

from harness import ROOT, Client, Process, free_port, run
from harness.ui import sign_in
from shipping.checkout import BUILD_TIMEOUT, fresh_clone, printed_password

CARGO_HOME = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))


@pytest.fixture
def clone(tmp_path):
    return fresh_clone(tmp_path / f"irdb-{secrets.token_hex(4)}")


def assert_binaries_work(binaries, folder, cleanup):
    folder.mkdir()
    api, ui = (Client(f"http://127.0.0.1:{free_port()}") for _ in range(2))
    env = {
        "API_LISTEN": api.base_url.removeprefix("http://"),
        "UI_LISTEN": ui.base_url.removeprefix("http://"),
        "API_BASE_URL": api.base_url,
        "PUBLIC_URL": ui.base_url,
    }

    def irdb_api(*arguments):
        return run([binaries / "irdb-api", *arguments], cwd=folder, env=env).stdout

    def with_token(kind, *owner):
        return Client(api.base_url, irdb_api("create-token", "--kind", kind, *owner, "--quiet").strip())

    password = printed_password(irdb_api("init"))
    irdb_api("migrate")
    for name, client in (("irdb-api", api), ("irdb-ui", ui)):
        server = cleanup.enter_context(Process([binaries / name, "serve"], folder / f"{name}.log", cwd=folder, env=env))
        server.wait_ready(lambda client=client: client.get("/healthz").ok)

    report = {"ip": "203.0.113.9", "category": "scanner"}
    with_token("reporter", "--reporter", "web").call("POST", "/api/v1/report", report)
    consumer = with_token("consumer", "--consumer", "edge", "--policy", "paranoid")
    assert consumer.get("/api/v1/blocklist").text == "203.0.113.9\n"

    page = ui.get("/login").text
    (link,) = re.findall(r'<link[^>]*rel="stylesheet"[^>]*>', page)
    stylesheet = ui.get(re.search(r'href="([^"]+)"', link)[1])
    assert stylesheet.headers["Content-Type"].startswith("text/css")
    button_class = re.search(r'<button[^>]* class="([\w-]+)', page)[1]
    assert f".{button_class}" in stylesheet.text
    sign_in(ui, "admin", password)

    scanned = run([binaries / "irdb-agent", "scan", "-"], stdin="Invalid user a from 203.0.113.9 port 1")
    assert '"ip":"203.0.113.9"' in scanned.stdout


def test_the_archive(clone, cargo_env, tmp_path, cleanup):
    archive = clone / run(["scripts/package"], cwd=clone, env=cargo_env, timeout=BUILD_TIMEOUT).stdout.strip()
    run(["sha256sum", "--check", f"{archive.name}.sha256"], cwd=archive.parent)
    run(["tar", "-xzf", archive], cwd=tmp_path)
    shutil.rmtree(clone)

    unpacked = tmp_path / archive.name.removesuffix(".tar.gz")
    for name in ("README.md", "PROGRESS.md", ".env.example", "doc/operations.md", "examples/scheduler/host.crontab"):
        assert (unpacked / name).is_file()
    assert_binaries_work(unpacked, tmp_path / "elsewhere", cleanup)


def test_cargo_install_from_git(clone, cargo_env, tmp_path, cleanup):
    command = ["cargo", "install", "--locked", "--git", clone.as_uri(), "irdb-api", "irdb-ui", "irdb-agent"]
    try:
        done = run([*command, "--debug", "--root", tmp_path], cwd=tmp_path, env=cargo_env, timeout=BUILD_TIMEOUT)
        print(done.stderr)
    finally:
        for source in (clone, *CARGO_HOME.glob(f"git/*/{clone.name}-*")):
            shutil.rmtree(source)
    assert_binaries_work(tmp_path / "bin", tmp_path / "elsewhere", cleanup)


def settings(table, path):
    """A table of Cargo.toml as `--config` arguments."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from settings(value, f"{path}.{key}")
        else:
            yield f"--config={path}.{key}={str(value).lower() if isinstance(value, bool) else repr(value)}"


def test_cargo_package_builds_every_crate_from_its_own_archive(clone, cargo_env):
    # A packaged crate leaves the workspace's profile behind, and under another one every dependency compiles again.
    profile = settings(tomllib.loads((ROOT / "Cargo.toml").read_text())["profile"]["dev"], "profile.dev")
    done = run(["cargo", "package", "--workspace", *profile], cwd=clone, env=cargo_env, timeout=BUILD_TIMEOUT)
    print(done.stderr)
    verified = set(re.findall(r"Verifying (\S+)", done.stderr))
    assert verified == {
        tomllib.loads(path.read_text())["package"]["name"] for path in clone.glob("crates/*/Cargo.toml")
    }
