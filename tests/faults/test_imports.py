"""A slow feed holds up no import, and large imports hold up no report."""

import json
import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import pytest

from harness import wait_until, wire
from harness.feeds import addresses, as_file, block, file_of_size, subscribe
from harness.memory import KIB, MIB
from harness.traffic import another, repeating

IMPORT = "/api/v1/admin/manual-blocks/import"
FED = addresses(100, block=1)
# An import that stalls sends these last bytes one at a time, so that the API does not give up on it.
HELD_BACK = 4 * KIB


@contextmanager
def stalled_refresh(api, feed_server, by_job=False):
    """A refresh whose site has sent half of the feed. The rest comes when the `with` ends."""
    path = subscribe(api, feed_server.url)
    caller, path = (api.internal, "/jobs/refresh-feeds") if by_job else (api.admin, path)
    feed_server.body = as_file(FED)
    feed_server.may_finish.clear()
    with ThreadPoolExecutor(1) as pool:
        refresh = pool.submit(another(caller).call, "POST", path)
        try:
            wait_until(feed_server.half_sent.is_set, "half of the download")
            yield
        finally:
            feed_server.may_finish.set()
        refresh.result()


@pytest.mark.parametrize("by_job", [False, True], ids=["by_admin", "by_job"])
def test_an_import_is_answered_while_a_feeds_site_holds_its_reply(each_api, feed_server, by_job):
    imported = addresses(100)
    with stalled_refresh(each_api, feed_server, by_job):
        assert block(each_api, imported)["added"] == len(imported)
    [feed] = each_api.admin.call("GET", "/feeds")["items"]
    assert feed["last_error"] is None, "the import was answered only once the refresh had given up"
    assert each_api.blocklist() == imported + FED


def send(connection, part):
    """Sends until the API has all of `part`, refuses it, or leaves it waiting. Returns what is left."""
    rest = memoryview(part)
    with suppress(ConnectionError):
        while rest and select.select([connection], [connection], [], 2)[:2] == ([], [connection]):
            rest = rest[connection.send(rest[: 256 * KIB]) :]
    return rest


class Upload:
    """An import of the largest size, sent but for its last bytes."""

    def __init__(self, api, file):
        self.connection = wire.connect(api)
        self.connection.sendall(wire.head("POST", IMPORT, api.admin, f"Content-Length: {len(file)}"))
        unsent = len(send(self.connection, memoryview(file)[:-HELD_BACK])) + HELD_BACK
        self._rest = memoryview(file)[-unsent:]

    def trickle(self):
        if len(self._rest) > 1 and not send(self.connection, self._rest[:1]):
            self._rest = self._rest[1:]
        return False

    def finish(self):
        while self._rest and not wire.is_answered(self.connection):
            self._rest = send(self.connection, self._rest)

    def status(self):
        with self.connection:
            self.finish()
            return wire.reply(self.connection).status


def assert_reports_are_taken(api):
    """A single report, a small batch, and a batch of the largest size."""
    report = {"ip": "203.0.113.8", "category": "spam"}
    batch = json.dumps({"reports": [report] * 100}).encode()
    answers = [api.reporter.post("/api/v1/report", json=report).status_code]
    for body in (batch, batch.ljust(16 * MIB)):
        with wire.connect(api) as connection:
            connection.sendall(wire.head("POST", "/api/v1/report/batch", api.reporter, f"Content-Length: {len(body)}"))
            with suppress(ConnectionError):
                connection.sendall(body)
            answers.append(wire.reply(connection).status)
    assert answers == [202, 202, 202]
    assert api.sql("SELECT COUNT(*) FROM reports") == [(201,)]


def assert_taken_or_refused(api, uploads):
    with ThreadPoolExecutor(len(uploads)) as pool:
        statuses = set(pool.map(Upload.status, uploads))
    assert statuses in ({200}, {200, 503})
    assert api.sql("SELECT network_text FROM manual_blocks") == [("203.0.113.7",)]


def test_the_largest_imports_stalled_at_their_end_leave_room_for_reports(capped):
    file, uploads = file_of_size(64 * MIB), []
    with ExitStack() as trickling:
        for _ in range(3):
            uploads.append(Upload(capped, file))
            trickling.enter_context(repeating([uploads[-1].trickle]))
        assert_reports_are_taken(capped)
    assert_taken_or_refused(capped, uploads)


def test_the_largest_imports_sent_during_a_slow_refresh_leave_room_for_reports(capped, feed_server):
    file, uploads = file_of_size(64 * MIB), []
    with stalled_refresh(capped, feed_server):
        for _ in range(2):
            uploads.append(Upload(capped, file))
            uploads[-1].finish()
        assert_reports_are_taken(capped)
    assert_taken_or_refused(capped, uploads)
