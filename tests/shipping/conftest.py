"""Fixtures of the shipping suite.

Much of it waits for containers, so scripts/test runs its files side by side.
"""

import json
import os
import secrets
import shutil
from contextlib import suppress

import pytest

from harness import ROOT, run
from shipping.checkout import BUILD_TIMEOUT, turn
from shipping.stack import Stack


@pytest.fixture(scope="session")
def images(tmp_path_factory, worker_id):
    """Builds the images that ship, once for all test processes, and gives the variables that select them."""
    base = tmp_path_factory.getbasetemp()
    # Each worker's folder is inside the run's.
    built = (base if worker_id == "master" else base.parent) / "images.json"
    with turn("images"):
        if not built.exists():
            built.write_text(json.dumps(build_images(tmp_path_factory.mktemp("images"))))
    return json.loads(built.read_text())


def build_images(folder):
    bases = run([ROOT / ".ci/stand-in-images"], timeout=BUILD_TIMEOUT).stdout
    variables = dict(line.split("=") for line in bases.split()) | {"IRDB_PROFILE": "dev", "IRDB_TAG": "test"}
    # What earlier runs built on a stand-in is large, and has no name to be removed by.
    run(["docker", "image", "prune", "--force", "--filter=label=irdb.stand-in.debian", "--filter=until=12h"])
    Stack(folder, variables).shell("touch .env; docker compose build")
    return variables


@pytest.fixture
def stack(images, tmp_path, cleanup):
    """A clone with no .env, in which nothing runs yet."""
    stack = Stack(tmp_path, images)
    cleanup.callback(stack.remove)
    return stack


def share(source, copy):
    """The compiler replaces its output and never writes into it, so a link is as good as a copy, and far quicker."""
    if not source.endswith(".d"):
        with suppress(OSError):
            return os.link(source, copy)
    return shutil.copy2(source, copy)


@pytest.fixture(scope="module")
def cargo_env(tmp_path_factory):
    """An environment in which Cargo takes the dev profile, and starts from a copy of the work tree's build."""
    run(["cargo", "build", "--workspace", "--locked"], cwd=ROOT, timeout=BUILD_TIMEOUT)
    built = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug"
    # Cargo caches the crates that it packages by the path of the target folder, so no path is used twice.
    target = tmp_path_factory.mktemp(f"target-{secrets.token_hex(4)}")
    shutil.copytree(built / "deps", target / "debug/deps", copy_function=share)
    run(["cp", "-a", built / "build", built / ".fingerprint", target / "debug"])
    yield {**os.environ, "CARGO_TARGET_DIR": str(target), "IRDB_PROFILE": "dev"}
    shutil.rmtree(target)
