"""How long the admin's pages wait for the API."""

import statistics
from collections.abc import Callable, Sequence
from typing import Any

from bench import data
from bench.filled import Filled
from bench.load import fetch
from bench.session import expect
from bench.turns import take_turns

REPEATS = 15
PAGE = 100
WIDE_SEARCH, LOW_SCORE = "a /8", "min_score=0.5"

# Takes an address and the categories that it has a score in.
Filter = Callable[[str, tuple[str, ...]], bool]


def _searches(one: str) -> dict[str, tuple[str, Filter]]:
    """Each search's query, and which addresses it must find. Most filters come wide and narrow."""
    country, asn = data.place("45.0.0.0")
    return {
        "no filter": ("", lambda ip, _: True),
        "one address": (f"q={one}", lambda ip, _: ip == one),
        WIDE_SEARCH: ("q=45.0.0.0/8", lambda ip, _: ip.startswith("45.")),
        "a /16": ("q=45.46.0.0/16", lambda ip, _: ip.startswith("45.46.")),
        "a short prefix": ("q=4", lambda ip, _: ip.startswith("4")),
        "a long prefix": ("q=45.46.1", lambda ip, _: ip.startswith("45.46.1")),
        "a common category": ("category=spam", lambda _, categories: "spam" in categories),
        "a rare category": (f"category={data.RARE_CATEGORY}", lambda _, categories: data.RARE_CATEGORY in categories),
        "a low minimum score": (LOW_SCORE, lambda ip, _: True),
        "a high minimum score": ("min_score=100", lambda ip, _: ip == data.BUSIEST),
        "a common country": (f"country={country}", lambda ip, _: data.place(ip)[0] == country),
        "a rare country": (f"country={data.RARE_COUNTRY}", lambda ip, _: data.place(ip)[0] == data.RARE_COUNTRY),
        "a large network": (f"asn={asn}", lambda ip, _: data.place(ip)[1] == asn),
        "a small network": (f"asn={data.RARE_ASN}", lambda ip, _: data.place(ip)[1] == data.RARE_ASN),
    }


def _timed_in_turns(servers: Sequence[Filled], name: str, path: str) -> dict[Filled, Any]:
    """Each server's last reply."""
    for irdb in servers:
        irdb.cache_database()
    replies = take_turns(servers, REPEATS, lambda irdb, _: fetch(irdb.admin(path)))
    for irdb, own in replies.items():
        median = statistics.median(reply.seconds for reply in own)
        irdb.record(f"query.{name}", median, f"the first took {own[0].seconds:.4f}")
    return {irdb: own[-1].json() for irdb, own in replies.items()}


def _timed(irdb: Filled, name: str, path: str) -> Any:
    return _timed_in_turns([irdb], name, path)[irdb]


def _scored(irdb: Filled) -> list[tuple[str, tuple[str, ...]]]:
    """Each address, with the categories that it has a score in."""
    scored = [(address, history.categories) for address, history, _ in irdb.population]
    scored += [(address, (data.EXPONENTIAL,)) for each in irdb.population.walkers().values() for address in each]
    if irdb.population.has_busiest:
        scored.append((data.BUSIEST, (data.EXPONENTIAL, data.LINEAR)))
    return scored


def measure(servers: Sequence[Filled]) -> None:
    """The fresh database takes only the search that has a target against it."""
    _search(servers)
    for irdb in servers:
        if irdb.name != "fresh":
            _other_pages(irdb)


def _search(servers: Sequence[Filled]) -> None:
    scored = {irdb: _scored(irdb) for irdb in servers}
    for name, (query, is_match) in _searches(data.addresses(1)[0]).items():
        asked = [irdb for irdb in servers if irdb.name != "fresh" or name == WIDE_SEARCH]
        for irdb, page in _timed_in_turns(asked, f"Search, {name}", f"/ips?{query}").items():
            matches = {ip for ip, categories in scored[irdb] if is_match(ip, categories)}
            # Search goes by the stored score, which for an address that is no longer listed may be on either side.
            fewest = (
                len(matches & irdb.expected.staying - set(irdb.population.feed()))
                if query == LOW_SCORE
                else len(matches)
            )
            _expect_found(query, page, matches, fewest)


def _other_pages(irdb: Filled) -> None:
    busiest, count = data.BUSIEST, irdb.population.count
    for name, path, key in (("addresses", "/ips", "ip"), ("the busiest's reports", f"/ips/{busiest}/reports", "id")):
        # Both lists have at least `count` items. Only the cursor is timed, not the numbered page that gives it.
        before = fetch(irdb.admin(f"{path}?page={count * 9 // 10 // PAGE}")).json()
        page = _timed(irdb, f"Cursor 90% deep, {name}", f"{path}?cursor={before['pagination']['cursor']}")
        distinct = {item[key] for item in before["items"] + page["items"]}
        expect(len(distinct) == 2 * PAGE, f"two deep pages of {path} hold {len(distinct)} distinct items")

    detail = _timed(irdb, "Detail of the busiest address", f"/ips/{busiest}")
    is_whole = len(detail["scores"]) == 2 and detail["history"] and all(it["listed"] for it in detail["policies"])
    expect(is_whole, f"the busiest address has {detail['scores']} and {detail['policies']}")
    series = _timed(irdb, "Score chart of the busiest address", f"/ips/{busiest}/score-series")["series"]
    expect(len(series) == 2 and all(it["points"] for it in series), "the busiest address's chart lacks a category")

    top = _timed(irdb, "Dashboard", "/stats/dashboard")["top_addresses"]
    expect(top and top[0]["ip"] == busiest, f"the dashboard's top addresses are {top[:2]}")
    irdb.settle()


def _expect_found(query: str, page: Any, matches: set[str], fewest: int) -> None:
    found, pagination = [item["ip"] for item in page["items"]], page["pagination"]
    scores = [item["score"] for item in page["items"]]
    is_right = len(set(found) & matches) == len(found) == min(PAGE, len(matches))
    expect(is_right, f"?{query} has {len(matches)} matches, and found {len(found)}: {found[:5]}")
    expect(scores == sorted(scores, reverse=True), f"?{query} is not in order of score")
    total = pagination["total"]
    is_counted = total <= len(matches) if pagination.get("total_is_capped") else fewest <= total <= len(matches)
    expect(is_counted, f"?{query} has {len(matches)} matches, and counted {pagination}")
