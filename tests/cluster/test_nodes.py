"""What must hold when the proxy's one writer is not there to rely on, and when every node has been down."""

import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cluster.relay import Relay
from cluster.traffic import Traffic, attempt
from harness import port_is_open, wait_until
from harness.oracle import assert_scores_equal_formula, assert_sound


@pytest.fixture
def apart(cluster, cleanup):
    """Two more replicas, each connected straight to another node."""
    replicas = [cluster.apis[0].replica() for _ in range(2)]
    for replica, node in zip(replicas, cluster.nodes[1:], strict=True):
        replica.env |= {"DB_MYSQL_HOST": node.host, "DB_MYSQL_PORT": "3306"}
        cleanup.callback(replica.kill)
        replica.start()
    return replicas


def test_replicas_that_write_to_different_nodes_stay_right(cluster, apart):
    with Traffic(apart, [replica.url for replica in apart]) as traffic:
        traffic.wait_for_more(400)
    print(traffic.pauses())
    conflicts = ("wsrep_local_cert_failures", "wsrep_local_bf_aborts")
    assert sum(int(node.status(name)) for node in cluster.nodes for name in conflicts) > 0, "the writers never met"
    assert len(traffic.failed) < len(traffic.accepted) / 10, "conflicts are retried"

    traffic.assert_nothing_is_lost(cluster.apis[0])
    traffic.assert_all_converge([*apart, *cluster.apis])
    assert_scores_equal_formula(cluster.apis[0])
    assert_sound(cluster.apis[0])


def test_a_write_that_another_node_aborts_while_it_prepares_is_tried_again(cluster, cleanup):
    """MariaDB does not report that abort, and the session goes on outside its transaction."""
    api, node = cluster.apis[0], cluster.nodes[2]

    def overtake():
        api.report("203.0.113.221", event_id="overtaking")
        # Long enough for this node to try to apply that, and to mark the held transaction as aborted.
        time.sleep(1)

    api.report("203.0.113.221")
    relay, replica = Relay((node.host, 3306), "INTO reports", overtake), api.replica()
    cleanup.callback(relay.close)
    replica.env |= {"DB_MYSQL_HOST": "127.0.0.1", "DB_MYSQL_PORT": str(relay.port), "DB_MYSQL_SSL_MODE": "disabled"}
    cleanup.callback(replica.kill)
    replica.start().report("203.0.113.223", event_id="overtaken")
    assert relay.next_answer.get_nowait()[0] == 0, "the server told of the abort after all"
    assert node.sql("SELECT event_id FROM reports ORDER BY id")[-2:] == [(b"overtaking",), (b"overtaken",)]
    assert_scores_equal_formula(api)


def test_an_event_and_an_hourly_limit_count_once_across_nodes(cluster, apart):
    api = cluster.apis[0]
    reporter = api.admin.call("POST", "/reporters", {"name": "limited", "hourly_limit": 20})
    token = api.reporter_token("limited")

    def send_all(replica):
        client = replica.client(token)
        for number in range(40):
            report = {"ip": f"203.0.113.{2 * number}", "category": "spam", "event_id": f"twice-{number}"}
            wait_until(lambda body=report: attempt(client, "POST", "/api/v1/report", json=body).status_code == 202)

    hour = time.time() // 3600
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(send_all, apart * 2))

    def count(state):
        return len(api.admin.call("GET", f"/reports?reporter_id={reporter['id']}&state={state}&page_size=100")["items"])

    assert count("counted") + count("held") == 40
    assert count("counted") == 20 or time.time() // 3600 > hour


def test_every_table_is_one_that_galera_replicates_safely(cluster):
    tables = cluster.nodes[2].sql(
        "SELECT t.table_name, engine, constraint_name FROM information_schema.tables t "
        "LEFT JOIN information_schema.table_constraints c ON (c.table_schema, c.table_name, constraint_type) = "
        "(t.table_schema, t.table_name, 'PRIMARY KEY') WHERE t.table_schema = DATABASE()"
    )
    assert len(tables) > 20
    assert [name for name, *traits in tables if traits != ["InnoDB", "PRIMARY"]] == []


def join_a_node_that_stops(node, host):
    """It must not pass for a running node while it recovers, nor wait for ever once it is alone."""
    node.log.write_text("")
    with socket.create_server((host, 3306)):
        node.start()
        while "going to join" not in node.log.read_text():
            assert node.process.running and not port_is_open(3306, node.host)
            time.sleep(0.001)
    wait_until(lambda: not node.process.running, "the node to give up")
    assert "was joining has stopped" in node.log.read_text()


def test_after_all_nodes_died_the_one_that_is_furthest_ahead_founds_the_cluster(cluster):
    """db1 comes first in the order but has lost its disk, and db2 missed a report."""
    api = cluster.apis[0]
    empty, behind, ahead = cluster.nodes
    behind.kill()
    report = {"ip": "203.0.113.201", "category": "spam", "event_id": "the last"}
    wait_until(lambda: attempt(api.reporter, "POST", "/api/v1/report", json=report).status_code == 202)
    listed = api.blocklist()
    assert report["ip"] in listed
    stored = ahead.sql("SELECT id, event_id FROM reports ORDER BY id")

    # One node of the two that were left is no majority. It still lets clients sign in, and the proxy must refuse it.
    empty.kill()
    wait_until(lambda: "/db3 is DOWN, reason: Layer7" in cluster.proxy.output(), "the proxy to drop the last node")
    assert port_is_open(3306, ahead.host)
    assert api.reporter.post("/api/v1/report", json={"ip": "203.0.113.203", "category": "spam"}).status_code == 503
    ahead.kill()
    shutil.rmtree(empty.data)
    empty.data.mkdir()

    join_a_node_that_stops(behind, ahead.host)
    for node in cluster.nodes:
        node.log.write_text("")
    for node in (empty, behind):
        node.start()
    wait_until(lambda: port_is_open(4569, empty.host) and port_is_open(4569, behind.host), "both to be waiting")
    ahead.start()
    cluster.wait_whole()

    assert [node for node in cluster.nodes if "going to found" in node.log.read_text()] == [ahead]
    assert [node.sql("SELECT id, event_id FROM reports ORDER BY id") for node in cluster.nodes] == [stored] * 3
    wait_until(lambda: api.consumer.get("/api/v1/blocklist").text.split() == listed, "the API to recover by itself")
