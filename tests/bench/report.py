"""The targets, and the tables that hold the results against them."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from bench.results import Result
from harness import ROOT

DOC = ROOT / "doc/performance.md"
OPENING, CLOSING = "<!-- figures -->", "<!-- /figures -->"
DOC_WIDTH = 120
MET, MISSED, NOT_MEASURED = "met", "**missed**", "not measured"
AT_LEAST, AT_MOST = "≥", "≤"

Unit = Callable[[float], str]


def number(value: float) -> str:
    """To three significant digits, which is more than two runs agree on."""
    decimals = 2 - math.floor(math.log10(value)) if value else 0
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def rate(value: float) -> str:
    return f"{number(value)}/s"


def duration(seconds: float) -> str:
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(seconds * 1000)} ms"


def megabytes(value: float) -> str:
    return f"{number(value)} MB"


def percent(value: float) -> str:
    return f"{number(value)}%"


@dataclass(frozen=True)
class Row:
    part: str
    work: str
    unit: Unit
    sign: str
    target: float
    # What the baseline is. With one, the target is a ratio: of speed if it is a least, else of cost.
    against: str = ""
    figure: str = "irdb"

    @property
    def baseline(self) -> str:
        """The name of the figure that this row's is compared with."""
        return "baseline" if self.figure == "irdb" else f"{self.figure}_baseline"

    def _judged(self, figures: Mapping[str, float]) -> float | None:
        if self.figure not in figures or (self.against and self.baseline not in figures):
            return None
        if not self.against:
            return figures[self.figure]
        ratio = figures[self.figure] / figures[self.baseline]
        return 1 / ratio if self.unit is duration and self.sign == AT_LEAST else ratio

    def verdict(self, result: Result | None) -> str:
        if result and result.failure:
            return MISSED
        if not result or (value := self._judged(result.figures)) is None:
            return NOT_MEASURED
        return MET if (value >= self.target if self.sign == AT_LEAST else value <= self.target) else MISSED

    def cells(self, result: Result | None) -> dict[str, str]:
        figures = result.figures if result else {}
        shown = defaultdict(str, {name: self.unit(value) for name, value in figures.items()})
        cells = {"Part": f"`{self.part}`", "Work": self.work, "IRDB": shown[self.figure]}
        if self.against:
            ratio = self._judged(figures)
            cells |= {"Against": self.against, "Baseline": shown[self.baseline]}
            cells["Ratio"] = "" if ratio is None else f"{number(ratio)}x"
        target = f"{self.target:g}x" if self.against else self.unit(self.target)
        return cells | {"Target": f"{self.sign} {target}", "Result": self.verdict(result)}


ROWS = [
    Row("single", "Single reports", rate, AT_LEAST, 12, "CrowdSec"),
    Row("batches", "Reports in batches of 1,000", rate, AT_LEAST, 5, "CrowdSec"),
    Row("follow", "From a report to a follower", duration, AT_LEAST, 30, "CrowdSec"),
    Row("pull", "Full pull just after a report", duration, AT_LEAST, 10, "CrowdSec"),
    Row("checks", "Checks", rate, AT_LEAST, 0.6, "The cheapest route"),
    Row("prefix", "A check in a /64 with 300,000 reported addresses", duration, AT_MOST, 3, "An ordinary check"),
    Row("agent", "From a log line to a dropped packet on another host", duration, AT_LEAST, 10, "CrowdSec", "drop"),
    Row("agent", "A host's memory, with 100,000 entries", megabytes, AT_MOST, 0.2, "CrowdSec", "memory"),
    Row("agent", "Log lines", rate, AT_LEAST, 1, "CrowdSec", "lines"),
    # Linear: ten times the data, at no less than 60% of the pace.
    Row("tenfold", "From a start to the first pull, at ten million", duration, AT_MOST, 16.7, "A million"),
    Row("memory", "Peak memory", megabytes, AT_MOST, 250),
    Row("start", "From a start to the first pull", duration, AT_MOST, 5),
    Row("nftables", "From a report into nftables, 99th percentile", duration, AT_MOST, 1),
    # A third of the 11.5 seconds that the example script took.
    Row("agent-load", "From the agent's first start to a million entries in nftables", duration, AT_MOST, 3.83),
    Row("followers", "Waiting followers served, under a soft limit of 1,024 files", number, AT_LEAST, 10_000),
    Row("limits", "Another policy's slowest pull, beside 120 pulls with different limits", duration, AT_MOST, 1),
    Row("aggregate", "CPU time for 100 consumers' aggregated pulls, while reports arrive", duration, AT_MOST, 4.9),
    Row("edit", "Another policy's slowest pull, while one of 300 policies is edited", duration, AT_MOST, 1),
    Row("edit", "Peak memory with those 300 policies", megabytes, AT_MOST, 400, figure="memory"),
    Row("pages", "The dashboard and the reporters' pages, with 5,000 reporters", duration, AT_MOST, 0.5),
    Row("idle", "Idle share of a core, with 5,000 reporters and a webhook", percent, AT_MOST, 2),
    Row("history", "A policy's history by cause, over 3 million steps", duration, AT_MOST, 1),
    Row("sort", "Addresses sorted by their reports", duration, AT_MOST, 1),
    Row("retraction", "Retracting a million reports", duration, AT_MOST, 40),
    Row("backtest", "A backtest, for each million reports", duration, AT_MOST, 10),
    Row("tenfold", "Peak memory at ten million", megabytes, AT_MOST, 1_000, figure="memory"),
]


def any_missed(results: Mapping[str, Result]) -> bool:
    return any(row.verdict(results.get(row.part)) == MISSED for row in ROWS)


def markdown(results: Mapping[str, Result], parts: Collection[str]) -> str:
    """The rows of these parts, whether or not they have a result."""
    rows, found = [row for row in ROWS if row.part in parts], {it: results[it] for it in parts if it in results}
    blocks = _origins(found)
    for title, has_baseline in (("Against a baseline from the same run", True), ("Against fixed limits", False)):
        if cells := [row.cells(found.get(row.part)) for row in rows if bool(row.against) == has_baseline]:
            blocks += [f"### {title}", _table(cells)]
    verdicts = [row.verdict(found.get(row.part)) for row in rows]
    met, missed, unmeasured = map(verdicts.count, (MET, MISSED, NOT_MEASURED))
    blocks.append(f"Of {len(rows)} targets: {met} met, {missed} missed, {unmeasured} not measured.")
    blocks += [_wrapped(f"`{part}` failed: {result.failure}") for part, result in found.items() if result.failure]
    return "\n\n".join(blocks)


def _origins(results: Mapping[str, Result]) -> list[str]:
    """Names the parts only if they were not all measured alike."""
    parts = defaultdict(list)
    for part, result in results.items():
        parts[f"on {result.day} with {result.setting}"].append(f"`{part}`")
    sentences = [f"Measured {how}{': ' + ', '.join(own) if len(parts) > 1 else ''}." for how, own in parts.items()]
    sentences += sorted({f"The peer was {result.peer}." for result in results.values() if result.peer})
    return [_wrapped(" ".join(sentences))] if sentences else []


def _wrapped(text: str) -> str:
    return textwrap.fill(text, DOC_WIDTH)


def _table(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def write_doc(text: str) -> None:
    before, _, rest = DOC.read_text().partition(OPENING)
    DOC.write_text(f"{before}{OPENING}\n{text}\n{rest[rest.index(CLOSING) :]}")
