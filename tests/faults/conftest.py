"""Every service of this suite logs at debug level, and every test fails if a secret shows in such a log."""

import pytest

from harness import MariaDb, memory, run
from harness.feeds import FeedServer
from harness.secrecy import assert_no_secret_in_log


@pytest.fixture
def make_api(make_api, cleanup):
    def make(engine="sqlite", *, env=None, **options):
        api = make_api(engine, env={"LOG_LEVEL": "debug", "FEED_ALLOW_PRIVATE_URLS": "true", **(env or {})}, **options)
        cleanup.callback(assert_no_secret_in_log, api)
        return api

    return make


@pytest.fixture
def make_ui(make_ui, cleanup):
    def make(api, *, env=None, **options):
        ui = make_ui(api, env={"LOG_LEVEL": "debug", **(env or {})}, **options)
        cleanup.callback(assert_no_secret_in_log, ui)
        return ui

    return make


@pytest.fixture
def make_capped(make_api, cleanup):
    """Makes an API that the kernel refuses more than `memory.CAP`. It must be alive at the end of the test."""

    def make(engine="sqlite", env=None):
        api = make_api(engine, env={**memory.ENV, **(env or {})}, prefix=memory.PREFIX)
        cleanup.callback(memory.assert_survived, api)
        return api

    return make


@pytest.fixture
def capped(make_capped):
    return make_capped()


@pytest.fixture
def each_capped(make_capped, engine):
    return make_capped(engine)


@pytest.fixture
def small_disk(make_api, engine, tmp_path, cleanup):
    """An API whose tables lie on a tmpfs, and a file on that tmpfs to fill it with."""
    disk = tmp_path / "disk"
    disk.mkdir()
    run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk])
    cleanup.callback(run, ["umount", "--lazy", disk])
    if engine == "sqlite":
        return make_api(env={"DB_SQLITE_PATH": str(disk / "irdb.sqlite")}), disk / "filler"
    # InnoDB keeps no room for a rollback in a file under 1 MiB, and aborts when it finds none. So all tables share one.
    one_file = [f"--innodb-data-home-dir={disk}", "--innodb-file-per-table=0", "--innodb-autoextend-increment=1"]
    server = MariaDb(tmp_path / "mariadb", one_file)
    cleanup.callback(server.stop)
    server.start()
    return make_api(engine, server=server), disk / "filler"


@pytest.fixture
def feed_server():
    with FeedServer() as server:
        yield server
