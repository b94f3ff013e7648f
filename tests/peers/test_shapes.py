"""The same questions to IRDB and to CrowdSec's own Local API. The replies must have the same status and shape."""

import gzip
import json
import re
from contextlib import ExitStack

import pytest

from harness import Api, Client, wait_until
from harness.crowdsec import LOCAL_API_PORT, Engine
from harness.lab import Host
from peers.alerts import alert
from peers.records import allow, block

ADDRESS, IPV6, RANGE = "192.0.2.1", "2001:db8:5::1", "198.51.100.0/24"
TEXTS = {
    "a duration": r"-?(\d+h)?(\d+m)?[\d.]+(s|ms|µs|ns)",
    "a time": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)",
    "digits": r"\d+",
}
# What a bouncer acts on must be equal, and not only alike.
EXACT = {"value", "scope", "type", "code", "status"}


def shape(value, key=None):
    if isinstance(value, dict):
        return {name: shape(inner, name) for name, inner in value.items()}
    if key in ("new", "deleted"):
        # CrowdSec has `null` for an empty one up to 1.7.7, and `[]` since.
        value = value or []
    if isinstance(value, list):
        return sorted(map(shape, value), key=lambda item: json.dumps(item, sort_keys=True))
    if key in EXACT or value is None:
        return value
    if isinstance(value, str):
        return next((name for name, pattern in TEXTS.items() if re.fullmatch(pattern, value)), "text")
    return type(value).__name__


def outline(reply):
    is_json = reply.headers.get("Content-Type", "").startswith("application/json") and reply.content
    return reply.status_code, shape(reply.json()) if is_json else reply.content


class Server:
    """Either product, as its clients see it."""

    def __init__(self, url, key, password):
        self.credentials = {"machine_id": "web-1", "password": password, "scenarios": []}
        self.stranger, self.bouncer, self.agent = Client(url), Client(url), Client(url)
        for client in (self.stranger, self.bouncer, self.agent):
            client.headers["User-Agent"] = "test/v1"
        self.bouncer.headers["X-Api-Key"] = key
        self.agent.headers["Authorization"] = f"Bearer {self.log_in().json()['token']}"

    def log_in(self, **changes):
        return self.stranger.post("/v1/watchers/login", json=self.credentials | changes)


class Both:
    def __init__(self, host, api):
        self.api = api
        self.engine = Engine(host)
        key = self.engine.start_local_api("a password")
        self.crowdsec = Server(f"http://127.0.0.1:{LOCAL_API_PORT}", key, "a password")
        self.irdb = Server(api.url, api.consumer_token("edge"), api.reporter_token("web-1"))

    def ask(self, question):
        """Returns the status and shape that they agree on."""
        theirs, ours = question(self.crowdsec), question(self.irdb)
        assert outline(ours) == outline(theirs), f"IRDB: {ours.text}\nCrowdSec: {theirs.text}"
        return outline(ours)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """Each lists two addresses and a range."""
    folder = tmp_path_factory.mktemp("shapes")
    with ExitStack() as cleanup:
        host = Host(folder / "host", cleanup)
        cleanup.enter_context(host.entered())
        api = Api(folder / "api")
        cleanup.callback(api.kill)
        made = Both(host, api.migrate().start())
        alerts = [alert(ADDRESS), alert(IPV6)]
        assert made.ask(lambda server: server.agent.post("/v1/alerts", json=alerts)) == (201, ["digits", "digits"])
        made.engine.cscli("decisions", "add", "--range", RANGE)
        block(api, [RANGE])
        yield made


LOOKUPS = {
    "": [ADDRESS, RANGE, IPV6],
    f"ip={ADDRESS}": [ADDRESS],
    f"ip={ADDRESS}&banned=true": [ADDRESS],
    f"ip={IPV6}": [IPV6],
    "ip=198.51.100.9": [RANGE],
    "ip=192.0.2.2": [],
    "range=198.51.100.0/25": [RANGE],
    "range=192.0.2.0/24": [],
    "range=192.0.2.0/24&contains=false": [ADDRESS],
    f"scopes=Ip&value={ADDRESS}": [ADDRESS],
    "scopes=Ip&value=198.51.100.9": [],
    f"value={RANGE}": [RANGE],
    "scopes=range": [RANGE],
    "scopes=country": [],
    f"ip={ADDRESS}&type=ban": [ADDRESS],
    f"ip={ADDRESS}&type=captcha": [],
    "origins=CAPI": [],
    "scenarios_containing=nothing": [],
}


@pytest.mark.parametrize("query", LOOKUPS)
def test_a_lookup(both, query):
    status, found = both.ask(lambda server: server.bouncer.get(f"/v1/decisions?{query}"))
    assert (status, sorted(decision["value"] for decision in found or [])) == (200, LOOKUPS[query])


def test_no_match_is_the_four_bytes_that_the_nginx_bouncer_looks_for(both):
    for server in (both.crowdsec, both.irdb):
        assert server.bouncer.get("/v1/decisions?ip=192.0.2.2").content == b"null"


@pytest.mark.parametrize(("query", "count"), [("", 3), ("scopes=ip", 2), ("scopes=ip,range", 3), ("origins=CAPI", 0)])
def test_the_stream_at_startup(both, query, count):
    def ask(server):
        return server.bouncer.get(f"/v1/decisions/stream?startup=true&{query}")

    # CrowdSec adds all its expired decisions, of which another test may have left one.
    theirs, ours = (outline(ask(server))[1] for server in (both.crowdsec, both.irdb))
    assert (ours.keys(), ours["new"]) == (theirs.keys(), theirs["new"])
    assert len(ours["new"]) == count


QUESTIONS = {
    "health": (200, lambda it: it.stranger.get("/health")),
    "HEAD of a lookup": (200, lambda it: it.bouncer.head("/v1/decisions")),
    "HEAD of the stream": (200, lambda it: it.bouncer.head("/v1/decisions/stream")),
    "no key": (403, lambda it: it.stranger.get("/v1/decisions")),
    "a wrong key": (403, lambda it: it.stranger.get("/v1/decisions/stream", headers={"X-Api-Key": "wrong"})),
    "a login": (200, lambda it: it.log_in()),
    "a wrong password": (401, lambda it: it.log_in(password="wrong")),
    "a heartbeat": (200, lambda it: it.agent.get("/v1/heartbeat")),
    "a heartbeat without a login": (401, lambda it: it.stranger.get("/v1/heartbeat")),
    "alerts without a login": (401, lambda it: it.stranger.post("/v1/alerts", json=[alert("192.0.2.9")])),
    "alerts from a bouncer": (401, lambda it: it.bouncer.post("/v1/alerts", json=[alert("192.0.2.9")])),
    "alerts that are not JSON": (400, lambda it: it.agent.post("/v1/alerts", data="[{")),
    "a simulated alert": (201, lambda it: it.agent.post("/v1/alerts", json=[alert("192.0.2.9") | {"simulated": True}])),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_other_questions(both, name):
    status, question = QUESTIONS[name]
    assert both.ask(question)[0] == status


def test_a_bad_address_is_an_error_with_a_message(both):
    """CrowdSec calls it a 500."""
    theirs, ours = (outline(server.bouncer.get("/v1/decisions?ip=nonsense")) for server in (both.crowdsec, both.irdb))
    assert ours[0] == 400 and ours[1] == theirs[1] == {"message": "text"}


def test_the_deltas_of_an_add_and_a_delete(both):
    address = "192.0.2.77"

    def wait_for_delta(server, side):
        def decisions():
            return server.bouncer.call("GET", "/v1/decisions/stream")[side] or []

        return shape(wait_until(lambda: [it for it in decisions() if it["value"] == address], f"{address} in {side}"))

    for server in (both.crowdsec, both.irdb):
        server.bouncer.call("GET", "/v1/decisions/stream?startup=true")
    both.crowdsec.agent.call("POST", "/v1/alerts", [alert(address)])
    # As agents later than Debian's send it.
    packed = gzip.compress(json.dumps([alert(address)]).encode())
    both.irdb.agent.call("POST", "/v1/alerts", data=packed, headers={"Content-Encoding": "gzip"})
    try:
        assert wait_for_delta(both.irdb, "new") == wait_for_delta(both.crowdsec, "new")
    finally:
        both.engine.cscli("decisions", "delete", "--ip", address)
        allow(both.api, [address])
    assert wait_for_delta(both.irdb, "deleted") == wait_for_delta(both.crowdsec, "deleted")
