"""How long an admin waits on a large install, and what that install costs while nobody does anything."""

import json
import time
from collections.abc import Iterator
from typing import Any

from bench import data, rows, streams
from bench.data import DAY, HOUR
from bench.databases import Filled
from bench.irdb import web_server
from bench.load import fetch
from bench.scoring import MAIN_POLICY, SUBNET_POLICY, THRESHOLDS
from bench.session import expect, say

CALLS = 3
REPORTERS, REPORTED_HOURS, REPORTS_AN_HOUR = 5_000, 24, 1_000
IDLE_WARM_UP, IDLE_SECONDS = 5, 20
# Within the 30 days for which history is kept.
STEPS, STEPS_SPAN, RARE_STEPS = 3_000_000, 29 * DAY, 10
# A change in a step is a byte for its direction and its cause, and then its address.
IS_ADDED, REPORTS, DECAY, MANUAL_BLOCK = 0x80, 0, 1, 2
MOST_REPORTS = 100
FLOODER = "bench-flooder"


def _timed(irdb: Filled, *paths: str) -> tuple[float, list[Any]]:
    """The slowest of a few rounds through these paths, so that a cache cannot hide the first, and the last replies."""
    irdb.cache_database()
    rounds = [[fetch(irdb.admin(path)) for path in paths] for _ in range(CALLS)]
    say(f"{', '.join(paths)} took {[[round(reply.seconds, 3) for reply in replies] for replies in rounds]}")
    return max(sum(reply.seconds for reply in replies) for replies in rounds), [reply.json() for reply in rounds[-1]]


def _add_reporters(irdb: Filled) -> list[int]:
    """Each has been busy for a day. Only their hourly counts are written, since the pages read nothing else."""
    names = (f"bench-{number}" for number in range(irdb.session.scaled(REPORTERS)))
    ids = [int(it["id"]) for it in streams.create_all(irdb.creation("/reporters", name=name) for name in names)]
    irdb.api.stop()
    for hour in range(REPORTED_HOURS):
        irdb.api.sql(
            """INSERT INTO report_hours (hour, category_id, reporter_id, reports)
            SELECT ?, c.id, r.id, ? FROM reporters r, categories c WHERE r.id >= ? AND c.slug = ?""",
            *(data.timestamp((time.time() // HOUR - hour) * HOUR), REPORTS_AN_HOUR, min(ids), data.EXPONENTIAL),
        )
    irdb.serve()
    return ids


def reporters_pages(irdb: Filled) -> None:
    """What the dashboard, the list of reporters and one reporter's page ask of the API, one call after another."""
    ids = _add_reporters(irdb)
    one = f"/reporters/{ids[0]}"
    seconds, (dashboard, page, held, _) = _timed(
        irdb, "/stats/dashboard", "/reporters", f"{one}/held", f"{one}/activity"
    )
    least = len(ids) * (REPORTED_HOURS - 1) * REPORTS_AN_HOUR
    expect(dashboard["reports_24h"] >= least, f"the dashboard counts {dashboard['reports_24h']} of {least} reports")
    expect(page["pagination"]["total"] == len(ids) + 2, f"{len(ids) + 2} reporters gave {page['pagination']}")
    expect(held["usual_per_hour"] == REPORTS_AN_HOUR, f"a reporter of {REPORTS_AN_HOUR} an hour has {held}")
    irdb.record(seconds)


def idle_with_webhook(irdb: Filled) -> None:
    _add_reporters(irdb)
    with web_server(b"") as url:
        fetch(irdb.creation("/webhooks", name="bench", url=url, format="json"))
        time.sleep(IDLE_WARM_UP)
        before = irdb.cpu_seconds()
        time.sleep(IDLE_SECONDS)
        share = (irdb.cpu_seconds() - before) / IDLE_SECONDS
    irdb.expect_whole(fetch(irdb.pull()))
    irdb.record(100 * share)


def _steps(policy: int, count: int, begin: int) -> Iterator[tuple[object, ...]]:
    """One address after another enters and leaves. Only the oldest few were blocked by hand."""
    for number in range(count):
        is_added, address = number % 2 == 0, (data.OCTETS.start << 24) + number // 2 * 4 + 1
        cause = MANUAL_BLOCK if number < RARE_STEPS else REPORTS if is_added else DECAY
        change = bytes([IS_ADDED * is_added | cause]) + address.to_bytes(4)
        yield (
            number + 1,
            policy,
            rows.fast_timestamp(begin + number * STEPS_SPAN // count),
            is_added,
            cause != MANUAL_BLOCK,
            change,
        )


def history_by_cause(irdb: Filled) -> None:
    """The slower of a page of one rare cause's changes, and the count of every cause's."""
    policy, count = irdb.id_of("/policies", MAIN_POLICY), irdb.session.scaled(STEPS)
    begin = int(time.time()) - STEPS_SPAN - HOUR
    irdb.api.stop()
    with rows.without_journal(irdb.database) as database:
        database.executemany(
            """INSERT INTO list_steps
                (id, policy_id, tag, changed_at, date_lead, added, removed, entries, has_ranges, is_routine, changes)
            VALUES (?1, ?2, ?1, ?3, 0, ?4, 1 - ?4, ?4, 0, ?5, ?6)""",
            _steps(policy, count, begin),
        )
    irdb.serve()
    filtering, (page,) = _timed(irdb, f"/policies/{policy}/changes?cause=manual_block")
    expect([it["cause"] for it in page["items"]] == ["manual_block"] * RARE_STEPS, f"the history has {page['items']}")
    counting, (sources,) = _timed(irdb, f"/policies/{policy}/changes/sources?from={data.timestamp(begin - 1)}")
    added = {it["cause"]: it["added"] for it in sources["causes"]}
    expect(added.get("reports") == (count - RARE_STEPS) // 2, f"{count} steps were counted as {sources['causes']}")
    irdb.record(max(filtering, counting))


def sorted_by_reports(irdb: Filled) -> None:
    (busiest,) = irdb.newcomers(1)
    irdb.report_each([busiest] * MOST_REPORTS)
    seconds, (page,) = _timed(irdb, "/ips?sort=reports")
    counts = [item["report_count_30d"] for item in page["items"]]
    is_right = page["items"][0]["ip"] == busiest and counts[0] == MOST_REPORTS and len(counts) > 1
    expect(is_right and counts == sorted(counts, reverse=True), f"sorted by reports, the page has {counts}")
    irdb.record(seconds)


def backtest(irdb: Filled) -> None:
    """Of the policy with both new rules, over the last 30 days. It reads every report, since older ones warm it up."""
    reports, since = irdb.stored(), data.timestamp(time.time() - 30 * DAY)
    ((recent,),) = irdb.api.sql("SELECT COUNT(*) FROM reports WHERE observed_at >= ?", since)
    irdb.cache_database()
    reply = fetch(irdb.admin(f"/policies/{irdb.id_of('/policies', SUBNET_POLICY)}/backtest", json.dumps({}).encode()))
    result = reply.json()
    expect(0.999 * recent <= result["reports"] <= recent, f"{recent} reports were tested as {result['reports']}")
    expect(0 < result["attackers_stopped"] < 1, f"the backtest stopped {result['attackers_stopped']} of the attackers")
    note = f"{reports} reports took {reply.seconds:.1f} s, and the peak memory was {irdb.peak_memory():.0f} MB"
    irdb.record(reply.seconds * 1e6 / reports, note)


def retraction(irdb: Filled) -> None:
    """A bad reporter's flood doubles the main list. Timed until a pull has the list as it was."""
    victims = irdb.population.neighbours()
    irdb.tokens[FLOODER] = irdb.api.reporter_token(FLOODER)
    irdb.report_each(victims, FLOODER)
    irdb.expect_list(MAIN_POLICY, fetch(irdb.pull()), irdb.expected.plus(victims))
    irdb.settle()

    reply = fetch(irdb.creation("/retractions", reporter_id=irdb.id_of("/reporters", FLOODER), reason="bench"))
    pulls, result = {policy: fetch(irdb.pull(policy)) for policy in THRESHOLDS}, reply.json()
    expect(result["reports"] == result["addresses"] == len(victims), f"retracting {len(victims)} reports gave {result}")
    for policy, pulled in pulls.items():
        irdb.expect_list(policy, pulled)
    irdb.record(reply.seconds + pulls[MAIN_POLICY].seconds, f"peak memory {irdb.peak_memory():.0f} MB")
