"""The rows of the report, and their targets."""

import textwrap
from collections.abc import Collection

from bench import firewall, following, queries
from bench.results import Results
from bench.session import Session
from bench.tables import MIXED, Tables, Unit, duration, in_bytes, megabytes, number, rate, whole
from harness import ROOT

DOC = ROOT / "doc/performance.md"
OPENING, CLOSING = "<!-- figures -->", "<!-- /figures -->"
DOC_WIDTH = 120

MEMORY_MB = 200
AGED, AGED_START = 1.5, 2
# A 304 costs about what a check does, if it reaches this share of the check's rate.
ABOUT = 0.75
# Ten times the data may take this many times as long and count as linear: 60% of the pace, as for reports.
LINEAR = 10 / 0.6

# What is measured alike on the fresh, the aged and the tenfold database.
STARTS: list[tuple[str, str, Unit]] = [
    ("From a start to the first pull", "start", duration),
    ("… when the lists must be built anew", "start.building", duration),
]
EVERYDAY: list[tuple[str, str, Unit]] = [
    ("Full pull just after a report", "pull.reported", duration),
    ("… just after a manual block", "pull.blocked", duration),
    ("… with nothing reported", "pull.unchanged", duration),
    ("From a report to a follower", "follow", duration),
    ("Checks", "check", rate),
    ("Single reports", "rate", rate),
    ("Reports in batches of 1,000", "batches", rate),
    ("Peak memory", "memory", megabytes),
    ("… when the lists must be built anew", "start.building.memory", megabytes),
]
WIDE_SEARCH = f"query.Search, {queries.WIDE_SEARCH}"


def write_doc(text: str) -> None:
    before, _, rest = DOC.read_text().partition(OPENING)
    DOC.write_text(f"{before}{OPENING}\n{text}\n{rest[rest.index(CLOSING) :]}")


class Report(Tables):
    def __init__(self, session: Session, results: Results, shown: Collection[str]) -> None:
        super().__init__(results, shown)
        self.session = session
        self._database()
        self._peer()
        self._protocol()
        self._live()
        self._aged()
        self._own()
        self._growth()
        self._tenfold()
        self._alongside()
        self._mariadb()
        self._sizing()

    @property
    def text(self) -> str:
        score = [f"{sum(self.verdicts)} of {len(self.verdicts)} targets are met."] if self.verdicts else []
        failures = [f"**The run is incomplete.** {failure}" for failure in self.session.failures]
        return "\n\n".join([*self._origins(), *self.blocks, *score, *failures])

    def _origins(self) -> list[str]:
        """Which run each part's figures are from."""
        runs = [run for run in self.results.runs if self.results.parts_from(run, self.used)]
        if len(runs) == 1:
            (run,) = runs
            return [f"One run, {run.started}.\nHardware: {run.hardware}.\nSoftware: {', '.join(run.software)}."]
        hardware = dict.fromkeys(run.hardware for run in runs)
        lines = []
        for run in runs:
            setting = "; ".join([", ".join(run.software), *([run.hardware] if len(hardware) > 1 else [])])
            line = f"- {run.started}, with {setting}: {', '.join(self.results.parts_from(run, self.used))}."
            lines.append(textwrap.fill(line, DOC_WIDTH, subsequent_indent="  "))
        intro = f"The parts come from {len(runs)} runs. A ratio between figures from two of them is marked {MIXED}."
        return [f"Hardware: {'; '.join(hardware)}.\n{intro}", "\n".join(lines)] if runs else []

    def _paragraph(self, text: str) -> None:
        self.blocks.append(textwrap.fill(text, DOC_WIDTH))

    def _named(self, prefix: str, suffix: str = "") -> list[str]:
        names = (name for name in self.figures if name.startswith(prefix) and name.endswith(suffix))
        return [name.removeprefix(prefix).removesuffix(suffix) for name in names]

    def _database(self) -> None:
        if "aged.addresses" in self.shown:
            addresses, reports, entries, outdated, leaving = (
                number(self.figures[f"aged.{name}"])
                for name in ("addresses", "reports", "entries", "outdated", "leaving")
            )
            self._paragraph(
                f"The aged database had {reports} reports of {addresses} addresses. In {outdated} of its scores, a "
                f"report had left its window since the score was stored. Its longest list had {entries} entries, and "
                f"lost {leaving} a second."
            )

    def _peer(self) -> None:
        def empty(name: str) -> tuple[str, str]:
            return f"crowdsec.{name}", f"empty.{name}"

        def aged(name: str) -> tuple[str, str]:
            return f"crowdsec.{name}", f"aged.{name}"

        self.lead("From a report to a follower", *aged("follow"), duration, 10)
        self.lead("Single reports, on an empty database", *empty("single"), rate, 17)
        self.cap("… at this many connections", *empty("single.connections"), whole)
        self.cap("… failed at 256 connections", *empty("single.failed"), whole, 0)
        self.lead("Single reports, on the full database", *aged("rate"), rate, 17)
        self.cap("… failed", *aged("rate.failed"), whole, 0)
        self.lead("Batches of 1,000, from empty to full", *empty("fill"), rate, 6)
        self.lead("Batches of 1,000, on the full database", *aged("batches"), rate, 6)
        self.lead("Full pull, with nothing reported", *aged("pull.unchanged"), duration, 200)
        self.lead("Full pull just after a report", *aged("pull.reported"), duration, 10)
        self.cap("… size of the list", *aged("pull.bytes"), in_bytes)
        self.lead("Checks", *aged("check"), rate, 2000)
        if "crowdsec.lookup" in self.figures:
            self.lead("… against its lookup that ignores ranges", "crowdsec.lookup", "aged.check", rate)
        self.cap("… failed", *aged("check.failed"), whole, 0)
        self.cap("Peak memory", *aged("memory"), megabytes, MEMORY_MB)
        self.cap("Peak memory while filling from empty", "", "empty.fill.memory", megabytes, MEMORY_MB)
        title = f"Beside CrowdSec, with {self.session.large:,} addresses"
        self.close(title, "Work", "CrowdSec", "IRDB", "IRDB's lead", "Target", "Result")

    def _protocol(self) -> None:
        def both(name: str) -> tuple[str, str]:
            return f"crowdsec.{name}", f"protocol.{name}"

        self.lead("Full stream just after an alert", *both("pull.reported"), duration, 10)
        self.cap("… its size", *both("pull.bytes"), in_bytes)
        self.lead("An alert, and the delta that holds it", *both("follow"), duration, 10)
        self.lead("Lookups by `ip`", *both("check"), rate, 10)
        self.cap("… failed", *both("check.failed"), whole, 0)
        self.lead("Lookups by `value`, which ignore ranges", *both("lookup"), rate)
        self.lead("Alerts", *both("rate"), rate, 5)
        self.cap("… failed", *both("rate.failed"), whole, 0)
        self.lead("… with IRDB held to one connection too", "crowdsec.rate", "protocol.rate.alone", rate)
        self.lead("Bans, in alerts of 1,000", *both("batches"), rate)
        title = f"One CrowdSec client against both, with {self.session.large:,} addresses"
        self.close(title, "Work", "CrowdSec", "IRDB", "IRDB's lead", "Target", "Result")

    def _live(self) -> None:
        def limit(work: str, name: str, unit: Unit, most: float | None = None) -> None:
            self.cap(work, "", f"aged.{name}", unit, most)

        pace = f"{firewall.REPORTS_PER_SECOND:,} reports a second"
        limit(f"From a report into nftables at {pace}, 99th percentile", "nftables.p99", duration, 1)
        limit("… median", "nftables.median", duration)
        limit("… failed reports", "nftables.failed", whole, 0)
        limit("… the follower's first load of the list", "nftables.load", duration)
        limit(f"From a report to the last of {following.CROWD:,} waiting followers", "crowd", duration, 1)
        limit("… failed reports", "crowd.failed", whole, 0)
        feed = f"a feed refresh of {self.session.large:,} lines"
        limit(f"Peak memory with three policies, through {feed}", "feed.memory", megabytes, MEMORY_MB)
        limit(f"A retraction of {self.session.large:,} reports", "retraction", duration)
        limit("… peak memory, from a start with their addresses on the list", "retraction.memory", megabytes)
        limit("The search for a /8", WIDE_SEARCH, duration, 0.1)
        limit("The journal's disk space for a change that a follower takes alone", "journal.single", in_bytes)
        limit("… for each change that comes in a batch", "journal.batch", in_bytes)
        self.rows = [[work, measured, target, result] for work, _, measured, _, target, result in self.rows]
        self.close("Against fixed limits, on the aged database", "Work", "Measured", "Target", "Result")

    def _aged(self) -> None:
        for work, name, unit in STARTS:
            self.cost(work, f"fresh.{name}", f"aged.{name}", unit, AGED_START)
        for work, name, unit in [*EVERYDAY, ("The search for a /8", WIDE_SEARCH, duration)]:
            self.cost(work, f"fresh.{name}", f"aged.{name}", unit, AGED)
        self.close("Aged against fresh", "Work", "Fresh", "Aged", "Cost of age", "Target", "Result")

    def _own(self) -> None:
        self.lead("Full pull just after a report, against `iprange`", "aged.iprange", "aged.pull.reported", duration, 3)
        self.lead("… just after a manual block", "aged.iprange", "aged.pull.blocked", duration, 3)
        self.lead("Checks, against the cheapest route", "aged.cheapest", "aged.check", rate, 0.8)
        self.lead("304s, against checks, on the fresh database", "fresh.check", "fresh.not_modified", rate, ABOUT)
        for decay in ("exponential", "linear"):
            work = f"Reports for an address that has {self.session.large // 2:,}, against new ones, {decay} decay"
            self.lead(work, f"aged.new.{decay}", f"aged.busiest.{decay}", rate, 1)
        title = f"Against a baseline, with {self.session.large:,} addresses"
        self.close(title, "Work", "Baseline", "Measured", "Lead", "Target", "Result")

    def _growth(self) -> None:
        def both(name: str) -> tuple[str, str]:
            return f"small.{name}", f"aged.{name}"

        self.cost("Single reports", *both("rate"), rate, LINEAR / 10)
        self.cost("Reports in batches", *both("batches"), rate)
        for name in self._named("aged.query."):
            self.cost(name, *both(f"query.{name}"), duration, 3, quick=0.1)
        jobs = {"recompute": "Full recompute", "preview": "Draft policy's preview", "import": "Import of as many lines"}
        for job, work in jobs.items():
            self.cost(work, *both(job), duration, LINEAR)
            self.cap("… peak memory", *both(f"{job}.memory"), megabytes, MEMORY_MB)
        sizes = (f"{count:,} addresses" for count in (self.session.small, self.session.large))
        self.close("How cost grows", "Work", *sizes, "Growth", "Target", "Result")

    def _tenfold(self) -> None:
        for work, name, unit in [*STARTS, *EVERYDAY]:
            self.cost(work, f"aged.{name}", f"tenfold.{name}", unit)
        self.rows = [row[:4] for row in self.rows]
        sizes = (f"{count:,} addresses" for count in (self.session.large, self.session.tenfold))
        self.close("At ten times the size", "Work", *sizes, "Growth of the cost")

    def _alongside(self) -> None:
        for task in self._named("aged.alongside.", ".failed"):
            if f"aged.alongside.{task}.failed" in self.shown:
                reports, pulls, slowest, failed = (
                    self.figures[f"aged.alongside.{task}.{name}"] for name in ("reports", "pulls", "slowest", "failed")
                )
                counts = [whole(reports), duration(slowest), whole(pulls), whole(failed)]
                self.rows.append([task.capitalize(), *counts, "0", self.verdict(not failed)])
        title = "Reports and pulls during heavy work"
        self.close(title, "During", "Reports", "Slowest report", "Pulls", "Failed", "Target", "Result")

    def _mariadb(self) -> None:
        for work, name, unit in (
            ("Single reports", "single", rate),
            ("… at this many connections", "single.connections", whole),
            ("… failed at 256 connections", "single.failed", whole),
            (f"Reports in batches of 1,000, up to {self.session.small:,} addresses", "small_fill", rate),
        ):
            if f"mariadb.{name}" in self.shown:
                self.rows.append([work, self.cell(f"empty.{name}", unit), self.cell(f"mariadb.{name}", unit)])
        self.close("On MariaDB", "Work", "SQLite", "MariaDB")

    def _sizing(self) -> None:
        first, further = self.figures.get("fresh.first_bytes"), self.figures.get("aged.further_bytes")
        if first and further and "aged.further_bytes" in self.shown:
            for reports in (10_000_000, 100_000_000):
                sizes = (reports * (first + (each - 1) * further) / each for each in (1, 10, 100))
                self.rows.append([whole(reports), *(f"{size / 1e9:.1f} GB" for size in sizes)])
            self.close(
                "Size of the SQLite file (an estimate)", "Reports", "1 an address", "10 an address", "100 an address"
            )
            self._paragraph(
                f"Extrapolated from two measurements: an address's first report takes {first:.0f} bytes with its score "
                f"and GeoIP data, and each further one {further:.0f}. The journal comes on top."
            )
