"""Debian's custom bouncer, and CrowdSec's Python library."""

import pytest
import requests
from pycrowdsec.client import QueryClient, StreamClient

from harness import wait_until
from harness.crowdsec import start_bouncer
from peers.records import allow, block


@pytest.fixture
def lapi(irdb, monkeypatch):
    """pycrowdsec's options."""
    monkeypatch.setenv("no_proxy", "*")
    return {"lapi_url": f"{irdb.url}/", "api_key": irdb.consumer_token("edge")}


def test_the_custom_bouncer_runs_its_script_for_adds_and_deletes(server, irdb, tmp_path):
    script, log = tmp_path / "script", tmp_path / "calls"
    script.write_text(f'#!/bin/sh\necho "$1 $2 $3 $4" >>{log}\n')
    script.chmod(0o755)

    def wait_for_calls(count):
        wait_until(lambda: log.read_text().count("\n") >= count, f"{count} calls")
        return [line.split() for line in log.read_text().splitlines()]

    irdb.report("192.0.2.1")
    start_bouncer(server, "custom", irdb.url, irdb.consumer_token("edge"), bin_path=str(script))
    wait_for_calls(1)
    block(irdb, ["2001:db8:5::/64"])
    wait_for_calls(2)
    allow(irdb, ["192.0.2.1"])
    calls = wait_for_calls(3)

    assert [(verb, value, scenario) for verb, value, _, scenario in calls] == [
        ("add", "192.0.2.1", "irdb/brute_force"),
        ("add", "2001:db8:5::/64", "irdb/manual"),
        ("del", "192.0.2.1", "irdb/delisted"),
    ]
    assert all(12 * 86400 <= int(seconds) <= 24 * 86400 for _, _, seconds, _ in calls[:2])


def test_pycrowdsec_follows_the_stream(irdb, lapi):
    irdb.report("192.0.2.1")
    # `run()` would make these calls from a thread that nothing can stop.
    client = StreamClient(**lapi)
    client.cycle("true")
    assert client.get_current_decisions() == {"192.0.2.1/32": "ban"}

    block(irdb, ["198.51.100.0/24"])
    irdb.report("2001:db8:5::1")
    allow(irdb, ["192.0.2.1"])
    client.cycle("false")
    addresses = ("192.0.2.1", "198.51.100.9", "2001:db8:5::1")
    assert [client.get_action_for(address) for address in addresses] == [None, "ban", "ban"]

    allow(irdb, ["198.51.100.9"])
    client.cycle("false")
    assert [client.get_action_for(f"198.51.100.{last}") for last in (8, 9, 10)] == ["ban", None, "ban"]


def test_pycrowdsec_filters_by_scenario(irdb, lapi):
    irdb.report("192.0.2.1", "spam")
    irdb.report("192.0.2.2", "brute_force")
    client = StreamClient(**lapi, include_scenarios_containing=["spam"])
    client.cycle("true")
    assert client.get_current_decisions() == {"192.0.2.1/32": "ban"}

    allow(irdb, ["192.0.2.1"])
    client.cycle("false")
    assert client.get_current_decisions() == {}, "a deletion has another scenario, and must pass the filter"


def test_pycrowdsec_looks_addresses_up(irdb, lapi):
    client = QueryClient(**lapi)
    irdb.report("192.0.2.1")
    block(irdb, ["198.51.100.0/24"])
    assert client.get_action_for("192.0.2.1") == "ban"
    assert [decision["value"] for decision in client.get_decisions_for("198.51.100.9")] == ["198.51.100.0/24"]

    allow(irdb, ["192.0.2.1"])
    assert client.get_decisions_for("192.0.2.1") is None
    with pytest.raises(requests.HTTPError, match="403"):
        QueryClient(**lapi | {"api_key": irdb.reporter_token()}).get_decisions_for("192.0.2.1")
