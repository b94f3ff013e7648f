"""What must hold of a database, worked out here from its reports alone."""

import time
from collections import defaultdict
from datetime import UTC, datetime

from harness import Api

DAY = 86_400
# A stored score is as of its last write, which no test leaves further back than this.
STORED_AGE = 600
ROUNDING = 0.0051
DETAILS_CHECKED = 40

Pair = tuple[str, str]


def unix(stored: datetime | str) -> float:
    moment = datetime.fromisoformat(stored) if isinstance(stored, str) else stored
    return moment.replace(tzinfo=UTC).timestamp()


class Formula:
    """The plain sum over the reports that are stored now."""

    def __init__(self, api: Api) -> None:
        rows = api.sql("SELECT slug, decay_function, decay_param FROM categories")
        self.decay: dict[str, tuple[str, float]] = {slug: (function, days) for slug, function, days in rows}
        self.reports: dict[Pair, list[tuple[float, float]]] = defaultdict(list)
        for ip, slug, observed, weight in api.sql(
            "SELECT ip_text, slug, observed_at, weight_at_report FROM reports JOIN categories c ON c.id = category_id"
        ):
            self.reports[ip, slug].append((unix(observed), weight))

    def score(self, pair: Pair, at: float) -> float:
        function, days = self.decay[pair[1]]
        spans = [((at - observed) / DAY / days, weight) for observed, weight in self.reports[pair]]
        return sum(weight * (max(0, 1 - span) if function == "linear" else 0.5**span) for span, weight in spans)

    def wrong(self, scores: dict[Pair, float], earliest: float, latest: float) -> list[tuple[Pair, float, float]]:
        """The scores that were the formula's value at no time in that span, each with its value at the end."""
        return [
            (pair, score, self.score(pair, latest))
            for pair, score in scores.items()
            if not self.score(pair, latest) - ROUNDING <= score <= self.score(pair, earliest - 1) + ROUNDING
        ]


def stored_scores(api: Api) -> dict[Pair, float]:
    rows = api.sql("SELECT ip_text, slug, score FROM ip_scores JOIN categories c ON c.id = category_id")
    return {(ip, slug): score for ip, slug, score in rows}


def wrong_stored_scores(api: Api) -> list[tuple[Pair, float, float]]:
    formula, stored = Formula(api), stored_scores(api)
    assert stored and stored.keys() == formula.reports.keys()
    return formula.wrong(stored, time.time() - STORED_AGE, time.time())


def assert_scores_equal_formula(api: Api) -> None:
    """Every stored score, and those that the address detail gives for an even sample of the addresses."""
    assert wrong_stored_scores(api)[:5] == []
    formula = Formula(api)
    addresses = sorted({ip for ip, _ in formula.reports})
    for ip in addresses[:: max(1, len(addresses) // DETAILS_CHECKED)]:
        asked = time.time()
        shown = {(ip, row["category"]): row["score"] for row in api.admin.call("GET", f"/ips/{ip}")["scores"]}
        assert shown.keys() == {pair for pair in formula.reports if pair[0] == ip}
        assert formula.wrong(shown, asked, time.time()) == []


def tables(api: Api) -> list[str]:
    listing = "SHOW TABLES" if api.mariadb else "SELECT name FROM sqlite_master WHERE type = 'table'"
    return sorted(name for (name,) in api.sql(listing))


def assert_sound(api: Api) -> None:
    """The engine's own checks pass, and the hourly counts and the pairs agree with the reports."""
    if api.mariadb:
        verdicts = api.sql(f"CHECK TABLE {', '.join(tables(api))} EXTENDED")
        assert {verdict[-1] for verdict in verdicts} == {"OK"}, verdicts
    else:
        assert api.sql("PRAGMA integrity_check") == [("ok",)]
        assert api.sql("PRAGMA foreign_key_check") == []
    assert api.sql("SELECT COALESCE(SUM(reports), 0) FROM report_hours") == api.sql("SELECT COUNT(*) FROM reports")
    for table, key in [("reports", "pair_id"), ("ip_scores", "id")]:
        filed = f"SELECT 1 FROM pairs p WHERE (p.ip_bin, p.category_id, p.id) = (t.ip_bin, t.category_id, t.{key})"
        assert api.sql(f"SELECT COUNT(*) FROM {table} t WHERE NOT EXISTS ({filed})") == [(0,)]
