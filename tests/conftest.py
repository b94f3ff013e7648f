"""Fixtures shared by the whole-system suites. Whatever a fixture starts, it stops."""

import itertools
from contextlib import ExitStack

import pytest

import harness
from harness import Api, MariaDb, Ui
from harness.central import ARRANGEMENTS, Central, Machine
from harness.lab import SERVER, Application, Host, Visitor


@pytest.fixture(scope="session")
def sample_data():
    return harness.sample_data()


@pytest.fixture(scope="session")
def mariadb(tmp_path_factory):
    """One server for the session. A test that stops it must start it again."""
    server = MariaDb(tmp_path_factory.mktemp("mariadb"))
    server.start()
    yield server
    server.stop()


@pytest.fixture(params=["sqlite", "mysql"])
def engine(request):
    """Runs the test once on each engine."""
    return request.param


@pytest.fixture
def cleanup():
    """An ExitStack that unwinds after the test: `cleanup.callback(replica.kill)`."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def make_api(request, tmp_path, cleanup):
    """Makes an Api, migrated and serving unless `start=False`. Other options are those of `Api`.

    On MySQL it uses the session's server, unless given a `server`.
    """
    numbers = itertools.count()

    def make(engine="sqlite", *, start=True, server=None, **options):
        if engine == "mysql":
            server = server or request.getfixturevalue("mariadb")
        api = Api(tmp_path / f"api{next(numbers)}", server, **options)
        cleanup.callback(finish, api)
        return api.migrate().start() if start else api

    return make


@pytest.fixture
def make_ui(tmp_path, cleanup):
    """Makes a Ui in front of an Api, serving unless `start=False`."""

    def make(api, *, start=True, env=None):
        ui = Ui(tmp_path / "ui", api, env)
        cleanup.callback(finish, ui)
        return ui.start() if start else ui

    return make


@pytest.fixture
def api(make_api):
    """A serving API on SQLite."""
    return make_api()


@pytest.fixture
def each_api(make_api, engine):
    """A serving API, once on each engine."""
    return make_api(engine)


@pytest.fixture
def ui(make_ui, api):
    """A serving UI in front of `api`."""
    return make_ui(api)


def finish(service):
    """Ends a service and prints the end of its log, which pytest shows if the test failed."""
    service.kill()
    print(f"--- {service.log}\n{service.log_text()[-4000:]}")


# A server with a site on it and IRDB on its loopback, and visitors on the same network.


@pytest.fixture
def server(tmp_path, cleanup):
    """The test itself runs on this host's network."""
    host = Host(tmp_path / "server", cleanup)
    host.run("ip", "link", "add", "lan", "address", "02:00:00:00:00:01", "type", "bridge", "mcast_snooping", "0")
    host.configure("lan", SERVER)
    host.serve(Application, 3000)
    cleanup.enter_context(host.entered())
    return host


@pytest.fixture
def irdb(server, make_api):
    """An API on the server."""
    return make_api()


@pytest.fixture
def attacker(server):
    return reachable(Visitor(server, 66))


@pytest.fixture
def neighbour(server):
    """Its addresses are next to the attacker's."""
    return reachable(Visitor(server, 67))


@pytest.fixture(scope="module")
def central(tmp_path_factory):
    with ExitStack() as cleanup:
        yield Central(tmp_path_factory.mktemp("central"), cleanup)


@pytest.fixture(params=ARRANGEMENTS)
def machine(request, central, server):
    """The server as a place to paste set-up texts, once with each way of reaching IRDB."""
    return Machine(server, central, request.param)


def reachable(visitor):
    """So that a later time-out is the firewall's doing."""
    assert visitor.gets_through()
    return visitor
