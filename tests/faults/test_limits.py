"""Each limit at its value and just past it, with the API under a memory cap."""

import gzip
import json
import select
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from faults.stall import stall
from harness import memory, wait_until, wire
from harness.feeds import addresses, as_file, file_of_size, subscribe
from harness.memory import KIB, MIB
from harness.traffic import another

REPORT, BATCH, IMPORT = "/api/v1/report", "/api/v1/report/batch", "/manual-blocks/import"
ONE = {"ip": "203.0.113.7", "category": "spam"}
MOST_ENTRIES = 2_000_000


def refusal(reply, status, field):
    """The reason that a refusal gives for `field`."""
    assert reply.status_code == status, reply.text[:1000]
    assert reply.json()["error"] == {400: "validation_failed", 413: "payload_too_large"}[status]
    return reply.json()["details"][field]


def padded(body, size):
    return json.dumps(body).encode().ljust(size)


def chunked(body):
    """With no Content-Length."""
    return (body[start : start + 16 * KIB] for start in range(0, len(body), 16 * KIB))


def stored(api):
    return api.sql("SELECT COUNT(*) FROM reports")[0][0]


def file_of_entries(count):
    """Ranges of 125 CIDRs each, no two alike, and single addresses for the rest."""
    lines, rest = divmod(count, 125)
    ranges = [f"2001:db8:0:{line:x}::1-2001:db8:0:{line:x}:ffff:ffff:ffff:fffd" for line in range(lines)]
    return as_file(ranges + addresses(rest))


def bomb():
    """A gigabyte in a megabyte."""
    return gzip.compress(b"203.0.113.7\n" * MIB) * 86


@pytest.mark.parametrize("framing", [bytes, chunked])
def test_a_json_body_may_be_64_kib(capped, framing):
    entry = {"ip": "192.0.2.1", "reason": "a large body"}
    for caller, path, body, status in [(capped.reporter, REPORT, ONE, 202), (capped.admin, "/allowlist", entry, 201)]:
        assert "65536" in refusal(caller.post(path, data=framing(padded(body, 64 * KIB + 1))), 413, "body")
        assert caller.post(path, data=framing(padded(body, 64 * KIB))).status_code == status
    assert stored(capped) == 1


def test_a_body_announced_as_too_large_is_refused_before_it_is_sent(capped):
    for caller, path in [(capped.reporter, REPORT), (capped.reporter, BATCH), (capped.admin, f"/api/v1/admin{IMPORT}")]:
        with wire.connect(capped) as connection:
            connection.sendall(wire.head("POST", path, caller, f"Content-Length: {2**40}"))
            assert wire.reply(connection).status == 413


def test_a_reply_that_leaves_the_body_unread_says_that_the_connection_closes(capped):
    # A client that was not told would send its next request into the closing connection.
    for caller, size, status in [(capped.reporter, 64 * KIB + 1, 413), (None, 100, 401)]:
        with wire.connect(capped) as connection:
            connection.sendall(wire.head("POST", REPORT, caller, f"Content-Length: {size}"))
            reply = wire.reply(connection)
            assert (reply.status, reply.getheader("Connection")) == (status, "close")
    for framing in [bytes, chunked]:
        for body, status in [(ONE, 202), ({}, 400)]:
            reply = capped.reporter.post(REPORT, data=framing(padded(body, 100)))
            assert (reply.status_code, reply.headers.get("Connection")) == (status, None)


def test_metadata_may_be_4096_bytes_once_re_encoded(each_capped):
    # Sent with blanks and as \u escapes, this is three times as long.
    metadata = {"k": "é" * 2044}
    assert len(json.dumps(metadata, ensure_ascii=False, separators=(",", ":")).encode()) == 4096
    too_much = {"kk": metadata["k"]}
    assert "4096" in refusal(each_capped.reporter.post(REPORT, json=ONE | {"metadata": too_much}), 400, "metadata")
    each_capped.report(ONE["ip"], metadata=metadata)
    reports = each_capped.admin.call("GET", f"/ips/{ONE['ip']}/reports")["items"]
    assert [report["metadata"] for report in reports] == [metadata]


def test_an_event_id_may_be_128_characters(each_capped):
    longest = "\N{SHIELD}" * 127
    assert "128" in refusal(each_capped.reporter.post(REPORT, json=ONE | {"event_id": f"{longest}ab"}), 400, "event_id")
    first, second, again = (each_capped.report(ONE["ip"], event_id=longest + last) for last in "aba")
    assert first == again != second


def test_a_page_may_hold_500_items(capped):
    capped.admin.call("POST", IMPORT, data=as_file(addresses(501)))
    assert "500" in refusal(capped.admin.get("/manual-blocks?page_size=501"), 400, "page_size")
    assert len(capped.admin.call("GET", "/manual-blocks?page_size=500")["items"]) == 500


def test_a_batch_may_be_10000_reports_and_16_mib(each_capped):
    reporter = each_capped.reporter
    reports = [{"ip": ip, "category": "spam", "metadata": {"log": "x" * 1580}} for ip in addresses(10_000)]
    largest = padded({"reports": reports}, 16 * MIB)
    assert len(largest) == 16 * MIB

    assert "10000" in refusal(reporter.post(BATCH, json={"reports": [ONE] * 10_001}), 413, "reports")
    assert str(16 * MIB) in refusal(reporter.post(BATCH, data=chunked(largest + b" ")), 413, "body")
    assert stored(each_capped) == 0
    assert reporter.call("POST", BATCH, data=largest) == {"accepted": 10_000, "duplicates": 0, "rejected": []}
    assert stored(each_capped) == 10_000


def test_an_import_may_be_64_mib_once_unpacked(capped):
    largest, too_large = file_of_size(64 * MIB), file_of_size(64 * MIB + 1)
    before = memory.peak(capped)
    for packed in [bomb(), gzip.compress(too_large, 1)]:
        assert "64 MiB" in refusal(capped.admin.post(IMPORT, data=packed), 413, "file")
    assert memory.peak(capped) - before < 48 * MIB, "it was unpacked into memory"
    assert str(64 * MIB) in refusal(capped.admin.post(IMPORT, data=chunked(too_large)), 413, "body")
    assert capped.admin.call("POST", IMPORT, data=largest)["added"] == 1


def test_an_import_may_have_two_million_entries(capped):
    assert "2,000,000" in refusal(capped.admin.post(IMPORT, data=file_of_entries(MOST_ENTRIES + 1)), 413, "file")
    assert capped.blocklist() == []
    # Storing them takes minutes in a debug build.
    tried = capped.admin.call("POST", f"{IMPORT}?dry_run=true", data=file_of_entries(MOST_ENTRIES), timeout=500)
    assert tried["added"] == MOST_ENTRIES


def test_a_feed_may_be_64_mib_once_unpacked(capped, feed_server):
    refresh = subscribe(capped, feed_server.url)
    feed_server.body = gzip.compress(file_of_size(64 * MIB), 1)
    assert capped.admin.call("POST", refresh)["last_error"] is None
    too_large = file_of_size(64 * MIB + 1)
    for feed_server.body in [too_large, gzip.compress(too_large, 1), bomb()]:
        assert "64 MiB" in capped.admin.call("POST", refresh)["last_error"]
        assert capped.blocklist() == ["203.0.113.7"]


def test_a_feed_may_have_two_million_entries(api, feed_server):
    refresh = subscribe(api, feed_server.url)
    feed_server.body = file_of_entries(MOST_ENTRIES)
    feed = api.admin.call("POST", refresh, timeout=500)
    assert (feed["entry_count"], feed["last_error"]) == (MOST_ENTRIES, None)
    feed_server.body = file_of_entries(MOST_ENTRIES + 1)
    feed = api.admin.call("POST", refresh, timeout=500)
    assert feed["entry_count"] == MOST_ENTRIES and "2,000,000" in feed["last_error"]
    # Not by the cap, which also counts all that two such refreshes have freed again, and so leaves little room.
    assert memory.peak(api) < memory.CAP


def queue_depth(api):
    [line] = [line for line in api.internal.get("/metrics").text.splitlines() if "queue" in line and line[0] != "#"]
    return int(line.split()[-1])


def test_the_write_queue_holds_100000_reports_and_then_answers_503(make_capped):
    # The queue is the same on both engines; only on MySQL can the writer be held and then let go.
    api = make_capped("mysql")
    reporter, batch = api.reporter, json.dumps({"reports": [ONE] * 10_000})
    with ThreadPoolExecutor(11) as pool:
        with stall(api, "INSERT ON reports", "NEW.ip_text = '192.0.2.1'") as reached:
            answers = [pool.submit(another(reporter).post, REPORT, json=ONE | {"ip": "192.0.2.1"})]
            reached()
            answers += [pool.submit(another(reporter).post, BATCH, data=batch, timeout=500) for _ in range(10)]
            wait_until(lambda: queue_depth(api) == 100_000, "the queue to fill", 120)
            refused = reporter.post(REPORT, json=ONE)
            assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
            assert not any(answer.done() for answer in answers)
        assert [answer.result().status_code for answer in answers] == [202] * 11
    assert stored(api) == 100_001


def test_many_large_bodies_at_once_get_503_instead_of_memory(capped, cleanup):
    # Together they are more than the cap. Each lacks its last byte, so none can be dealt with and freed.
    body = padded({"reports": [ONE]}, 16 * MIB)

    def send(connection):
        """The status of a refusal, if one comes."""
        rest = memoryview(body)[:-1]
        while rest:
            if select.select([connection], [connection], [])[0]:
                return wire.reply(connection).status
            rest = rest[connection.send(rest[: 256 * KIB]) :]
        return None

    with ExitStack() as stack, ThreadPoolExecutor(40) as pool:
        taken = [stack.enter_context(wire.begin_post(capped, BATCH, capped.reporter, len(body))) for _ in range(40)]
        assert set(pool.map(send, taken)) == {None, 503}
    wait_until(lambda: capped.reporter.post(BATCH, data=body).status_code == 202, "their memory to be free again")


def test_a_token_gets_a_burst_of_twice_its_rate_and_then_429(make_capped):
    api = make_capped(env={"API_RATE_LIMIT_PER_SECOND": "2", "API_CHECK_RATE_LIMIT_PER_SECOND": "3"})
    for rate, path in [(2, "/api/v1/blocklist"), (3, "/api/v1/check?ip=192.0.2.1")]:
        consumer, started, served = api.consumer, time.monotonic(), 0
        while (reply := consumer.get(path)).status_code == 200 and served < 1000:
            served += 1
        assert 2 * rate <= served <= (2 + time.monotonic() - started) * rate
        assert (reply.status_code, reply.json()) == (429, {"error": "rate_limited"})
        time.sleep(int(reply.headers["Retry-After"]))
        assert consumer.get(path).status_code == 200
