"""Input that is cheap to send and could be dear to hold. After a first round, more of it takes no more memory."""

import base64
import contextlib
import itertools
import os
import random
import select
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

from harness import memory, wait_until, wire
from harness.feeds import addresses, block, subscribe
from harness.memory import KIB, MIB


def assert_levels_off(api, warm_up, flood, slack):
    """A leak adds over `slack` bytes with every flood. The allocator takes such a step only now and then."""
    warm_up()
    sizes = [memory.heap(api)]
    for _ in range(3):
        flood()
        sizes.append(memory.heap(api))
        if sizes[-1] - sizes[-2] < slack:
            return
    raise AssertionError(f"the heap kept growing: {[size // KIB for size in sizes]} KiB")


def get_many(api, count, request, connections=4):
    """Sends `count` GETs, each with the path and headers from `request()`, and returns their statuses."""

    def send(_):
        with contextlib.closing(HTTPConnection(api.host, api.port, timeout=120)) as connection:
            statuses = set()
            for _ in range(count // connections):
                path, headers = request()
                connection.request("GET", path, headers=headers)
                reply = connection.getresponse()
                reply.read()
                statuses.add(reply.status)
            return statuses

    with ThreadPoolExecutor(connections) as pool:
        return set().union(*pool.map(send, range(connections)))


def test_a_flood_of_unknown_tokens_leaves_memory_flat(each_capped):
    chance = random.Random(10)

    def request():
        # The service token may be any text, so one of any length has to be looked up.
        token = base64.b32encode(chance.randbytes(chance.choice([20, 10_000]))).decode()
        return f"/api/v1/admin/ips/2001:db8::{chance.getrandbits(16):x}", {"Authorization": f"Bearer irdb_adm_{token}"}

    def flood(count):
        assert get_many(each_capped, count, request) == {401}

    # The tokens of the flood come to 23 MiB.
    assert_levels_off(each_capped, lambda: flood(1000), lambda: flood(3000), slack=4 * MIB)
    assert each_capped.blocklist() == []


def test_a_flood_of_distinct_query_options_leaves_memory_flat(make_capped):
    api = make_capped()
    listed = addresses(2000)
    block(api, listed)
    numbers, authorization = itertools.count(), api.consumer.headers["Authorization"]

    def request():
        number = next(numbers)
        format_ = ["ipset", "nftables", "mikrotik", "nginx"][number % 4]
        headers = {"Authorization": authorization, "Accept-Encoding": "identity" if number % 3 else "gzip"}
        return f"/api/v1/blocklist?format={format_}&set_name=set{number}&limit={len(listed) + number}", headers

    def flood(count):
        assert get_many(api, count, request) == {200}

    # Keeping each of these lists would take about 30 MiB.
    assert_levels_off(api, lambda: flood(120), lambda: flood(400), slack=8 * MIB)
    assert api.blocklist() == listed


def test_deep_json_is_refused_and_leaves_memory_flat(capped, feed_server):
    def nested(depth):
        return "[" * depth + "]" * depth

    def report(depth):
        return f'{{"ip": "203.0.113.7", "category": "spam", "metadata": {{"a": {nested(depth)}}}}}'

    refresh = subscribe(capped, feed_server.url)
    feed_server.body = ('{"a":' * 200_000 + '"203.0.113.7"' + "}" * 200_000).encode()
    refused = [
        (capped.reporter, "POST", "/api/v1/report", report(30_000)),
        (capped.reporter, "POST", "/api/v1/report", '{"ip":' + "[" * 60_000),
        (capped.reporter, "POST", "/api/v1/report/batch", '{"reports":' + "[" * 1_000_000),
        (capped.admin, "POST", "/policies", f'{{"name": "deep", "thresholds": {nested(30_000)}}}'),
        (capped.admin, "PATCH", "/policies/1", f'{{"description": {nested(30_000)}}}'),
        (capped.admin, "POST", "/allowlist/import", nested(500_000)),
    ]

    def flood(rounds):
        for _ in range(rounds):
            for caller, method, path, body in refused:
                reply = caller.request(method, path, data=body)
                assert (reply.status_code, reply.json()["error"]) == (400, "validation_failed"), path
            batch = capped.reporter.call("POST", "/api/v1/report/batch", data=f'{{"reports": [{report(500_000)}]}}')
            assert (batch["accepted"], len(batch["rejected"])) == (0, 1)
            assert "nested too deeply" in capped.admin.call("POST", refresh)["last_error"]

    # Each round sends over 4 MiB. The allocator may keep a few of those buffers for each thread.
    assert_levels_off(capped, lambda: flood(3), lambda: flood(9), slack=16 * MIB)
    assert capped.blocklist() == []


def open_sockets(service):
    count = 0
    for descriptor in Path(f"/proc/{service.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            count += os.readlink(descriptor).startswith("socket:")
    return count


def trickle_until_closed(connections):
    """Sends a byte a second on each, until the server has hung up on them all."""
    poll, waiting = select.poll(), {connection.fileno(): connection for connection in connections}
    for descriptor in waiting:
        poll.register(descriptor, select.POLLRDHUP)
    for _ in range(90):
        for descriptor, _ in poll.poll(0):
            poll.unregister(descriptor)
            del waiting[descriptor]
        if not waiting:
            return
        for connection in waiting.values():
            with contextlib.suppress(ConnectionError):
                connection.send(b" ")
        time.sleep(1)
    raise AssertionError(f"{len(waiting)} slow connections are still open")


def test_slow_clients_are_cut_off_while_others_are_served(make_capped, make_ui, cleanup):
    api = make_capped()
    ui, listed = make_ui(api), addresses(5000)
    block(api, listed)
    assert api.blocklist() == listed
    before = {service: (open_sockets(service), memory.heap(service)) for service in (api, ui)}

    def clients(count, service, start, **options):
        connections = [cleanup.enter_context(wire.connect(service, **options)) for _ in range(count)]
        for connection in connections:
            connection.sendall(start)
        return connections

    endless_head = b"GET /healthz HTTP/1.1\r\nX-Slow: a"
    form = "Content-Type: application/x-www-form-urlencoded"
    trickling = [
        *clients(150, api, endless_head),
        *clients(150, api, wire.head("POST", "/api/v1/report/batch", api.reporter, f"Content-Length: {16 * MIB}")),
        *clients(50, ui, endless_head),
        *clients(50, ui, wire.head("POST", "/login/local", None, form, "Content-Length: 1000")),
    ]
    clients(150, api, b"")
    # These ask for more than the kernel will buffer, and read none of it.
    clients(50, api, wire.head("GET", "/api/v1/blocklist", api.consumer) * 100, receive_buffer=4096)

    api.report("203.0.113.7")
    assert set(listed) <= set(api.blocklist())
    assert ui.client().get("/login").status_code == 200
    assert all(memory.heap(service) - heap < 32 * MIB for service, (_, heap) in before.items())

    trickle_until_closed(trickling)
    wait_until(
        lambda: all(open_sockets(service) <= sockets for service, (sockets, _) in before.items()),
        "the silent clients to be cut off",
        120,
    )
