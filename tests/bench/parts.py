"""The parts of a run. Each has servers of its own, so none depends on what ran before it."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass

from bench import admin, agents, crowdsec, databases, firewall, following, intake, neighbours, serving
from bench.databases import AGED, MANY_POLICIES, TEN_MILLION, Filled, Recipe
from bench.results import Result
from bench.session import Session, TimeIsUp, say, time_limit

TENFOLD = "tenfold"
LONGEST_CAUSE = 200


@dataclass(frozen=True)
class Part:
    work: Callable[[Filled], None]
    # Seconds, for copying the database, starting the servers and the work.
    limit: int = 180
    database: Recipe = AGED
    has_peer: bool = False


@dataclass(frozen=True)
class HostsPart:
    """It makes its own hosts and servers."""

    work: Callable[[Session], None]
    limit: int
    has_peer: bool = True


PARTS: dict[str, Part | HostsPart] = {
    "single": Part(intake.single_reports, 300, has_peer=True),
    "batches": Part(intake.batches, 300, has_peer=True),
    "follow": Part(following.report_to_follower, 300, has_peer=True),
    "pull": Part(serving.pull_after_report, 300, has_peer=True),
    "checks": Part(serving.checks),
    "memory": Part(serving.memory),
    "start": Part(serving.starts),
    "nftables": Part(firewall.report_to_nftables),
    "followers": Part(following.crowd, 240),
    "prefix": Part(neighbours.crowded_prefix),
    "limits": Part(neighbours.many_limits),
    "aggregate": Part(neighbours.aggregated_pulls),
    "edit": Part(neighbours.threshold_edit, database=MANY_POLICIES),
    "pages": Part(admin.reporters_pages),
    "idle": Part(admin.idle_with_webhook),
    "history": Part(admin.history_by_cause, 240),
    "sort": Part(admin.sorted_by_reports),
    "retraction": Part(admin.retraction, 360),
    "backtest": Part(admin.backtest),
    "agent": HostsPart(agents.beside_crowdsec, 1800),
    "agent-load": Part(agents.load_of_a_million),
    TENFOLD: Part(serving.tenfold, 1200, TEN_MILLION),
}


def measure(session: Session, name: str) -> Result:
    """A part that fails has a cause in place of its figures."""
    part, session.figures = PARTS[name], {}
    say(f"Part {name}")
    try:
        if isinstance(part, HostsPart):
            with time_limit(part.limit):
                part.work(session)
        else:
            # Before the limit begins. The tenfold part uses the aged database too.
            for recipe in [part.database, AGED] if name == TENFOLD else [part.database]:
                databases.prepare(session, recipe)
            with time_limit(part.limit), Filled(session, part.database) as irdb:
                part.work(irdb)
        return Result(session.figures, peer=crowdsec.version() if part.has_peer and session.with_peer else "")
    except (Exception, TimeIsUp) as error:
        traceback.print_exception(error, limit=-4)
        return Result(failure=_cause(error))


def _cause(error: BaseException) -> str:
    notes = getattr(error, "__notes__", [])
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return " ".join("; ".join([*notes, str(error) or type(error).__name__]).split())[:LONGEST_CAUSE]
