"""The overlay's cluster under load, while its parts fail. `-rP` shows the pauses that doc/cluster.md gives."""

import signal

from cluster.traffic import Traffic
from harness import Client, wait_until
from harness.oracle import assert_scores_equal_formula, assert_sound


def assert_all_is_well(cluster, traffic):
    traffic.assert_nothing_is_lost(cluster.apis[0])
    traffic.assert_all_converge(cluster.apis)
    assert_scores_equal_formula(cluster.apis[0])
    assert_sound(cluster.apis[0])
    copies = {tuple(node.sql("SELECT id, event_id FROM reports ORDER BY id")) for node in cluster.nodes}
    assert len(copies) == 1


def test_killing_the_writer_and_then_a_replica_loses_nothing(cluster):
    old, replica = cluster.writer(), cluster.apis[1]
    with Traffic(cluster.apis, [cluster.url]) as traffic:
        traffic.wait_for_more(100)
        old.kill()
        traffic.wait_for_more(100)
        print(f"Killed the writer: {traffic.pauses()}")
        new = cluster.writer()
        assert new is not old

        traffic.wait_for_more(50)
        replica.kill()
        traffic.wait_for_more(100)
        print(f"Killed a replica: {traffic.pauses()}")
        old.start()
        replica.start()
        cluster.wait_whole()
        traffic.wait_for_more(50)
        print(f"Both came back: {traffic.pauses()}")

    assert cluster.writer() is new, "the node that came back took over"
    assert_all_is_well(cluster, traffic)


def test_a_writer_that_hangs_and_wakes_up_is_left_behind(cluster):
    old = cluster.writer()
    with Traffic(cluster.apis, [cluster.url]) as traffic:
        traffic.wait_for_more(100)
        old.signal(signal.SIGSTOP)
        try:
            traffic.wait_for_more(100)
            new = cluster.writer()
        finally:
            old.signal(signal.SIGCONT)
        print(f"Froze the writer: {traffic.pauses()}")
        wait_until(lambda: old.status("wsrep_cluster_conf_id") == new.status("wsrep_cluster_conf_id"), "its return")
        cluster.wait_whole()
        traffic.wait_for_more(50)

    assert cluster.writer() is new is not old
    assert_all_is_well(cluster, traffic)


def test_the_proxy_keeps_the_visitor_of_forward_auth_and_hides_internal(cluster):
    api = cluster.apis[0]
    api.report("203.0.113.9", event_id="visitor")
    consumer = Client(cluster.url, api.consumer_token())

    def answers(visitor):
        return {consumer.get("/api/v1/forward-auth", headers={"X-Forwarded-For": visitor}).status_code for _ in "1234"}

    wait_until(lambda: answers("203.0.113.9") == {403}, "both replicas to refuse the visitor")
    assert answers("203.0.113.11") == {204}
    assert api.internal.get("/metrics").status_code == 200
    assert Client(cluster.url, api.env["INTERNAL_JOB_TOKEN"]).get("/internal/metrics").status_code == 404
