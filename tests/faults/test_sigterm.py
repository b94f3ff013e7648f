"""An orderly stop answers everything that it took."""

import json
import os
import signal

from faults.stall import stall
from harness import port_is_open, wait_until, wire
from harness.feeds import addresses, as_file, block
from harness.traffic import Reporters


def begin_stopping(api):
    os.kill(api.process.pid, signal.SIGTERM)
    wait_until(lambda: not port_is_open(api.port), "the API to stop listening")


def test_sigterm_under_load_stores_exactly_what_it_answered(each_api):
    reporters = Reporters(each_api)
    with reporters.running():
        for _ in range(5):
            reporters.wait_for(202, more=30)
            assert each_api.stop() == 0
            each_api.start()
    assert reporters.statuses().keys() == {202, None}
    assert reporters.stored() == reporters.expected(only_accepted=True)
    reporters.assert_nothing_lost()


def test_sigterm_finishes_a_report_a_batch_and_an_import_under_way(each_api, cleanup):
    api, (single, *batch), imported = each_api, addresses(500), addresses(500, block=1)
    reports = [{"ip": ip, "category": "spam"} for ip in batch]
    posts = [
        ("/api/v1/report", api.reporter, json.dumps({"ip": single, "category": "spam"}).encode()),
        ("/api/v1/report/batch", api.reporter, json.dumps({"reports": reports}).encode()),
        ("/api/v1/admin/manual-blocks/import", api.admin, as_file(imported)),
    ]
    taken = [(cleanup.enter_context(wire.begin_post(api, path, who, len(body))), body) for path, who, body in posts]

    begin_stopping(api)
    for connection, body in taken:
        connection.sendall(body)
    assert [wire.reply(connection).status for connection, _ in taken] == [202, 202, 200]
    assert api.process.popen.wait(60) == 0
    assert api.start().blocklist() == [single, *batch, *imported]


def test_sigterm_sends_the_rest_of_a_list_to_a_slow_reader(api):
    # As JSON this is several times what the kernel buffers for a connection.
    ranges = [f"2001:db8:{number:x}::1-2001:db8:{number:x}:ffff:ffff:ffff:ffff:fffe" for number in range(1, 601)]
    added = block(api, ranges)["added"]
    with wire.connect(api, receive_buffer=65536) as connection:
        connection.sendall(wire.head("GET", "/api/v1/blocklist?format=json", api.consumer))
        reply = wire.reply(connection)
        assert reply.status == 200
        begin_stopping(api)
        assert api.process.running
        assert len(json.load(reply)) == added
    assert api.process.popen.wait(60) == 0


def test_sigterm_finishes_storing_what_requests_have_noted(make_api):
    api = make_api("mysql")
    key = api.admin.call("POST", "/join-keys", {"name": "servers", "policy_id": 2})["key"]
    host = api.client(api.client(key).call("POST", "/api/v1/join", {"name": "web-1"})["reporter_token"])
    status = {"version": "1", "entries": 7, "is_watch_only": False, "reports_waiting": 0, "problems": []}
    with stall(api, "UPDATE ON hosts", "NEW.entries = 7") as reached:
        host.call("POST", "/api/v1/host-status", status | {"dropped_packets": 5, "dropped_bytes": 300})
        reached()
        host.close()
        begin_stopping(api)
    assert api.process.popen.wait(60) == 0
    assert api.sql("SELECT entries, dropped_packets FROM hosts") == [(7, 5)]
