"""What a list must hold, while entries leave it by themselves."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from bench import data
from bench.session import expect

# An entry may leave this many seconds before or after its time.
SLACK = 2


@dataclass
class ExpectedList:
    # The entries that outlast the run.
    staying: set[str] = field(default_factory=set)
    # The others, each with the Unix time at which it leaves.
    leaving: dict[str, int] = field(default_factory=dict)
    # Once wrk has reported addresses of its own choice, any of those may be listed too.
    admits_wrk: bool = False

    def plus(self, entries: Iterable[str]) -> "ExpectedList":
        return replace(self, staying=self.staying.union(entries))

    def _outlasting(self, moment: float) -> set[str]:
        return {entry for entry, leaves in self.leaving.items() if leaves > moment}

    def check(self, what: str, entries: list[str], asked: float, answered: float | None = None) -> None:
        """Insists that `entries` were the list at some moment between two Unix times."""
        required = self._outlasting((answered or time.time()) + SLACK)
        found = set(entries)
        expect(len(found) == len(entries), f"{what} repeats {len(entries) - len(found)} entries")
        missing = (self.staying - found) | (required - found)
        expect(not missing, f"{what} lacks {len(missing)} entries, such as {sorted(missing)[:3]}")
        surplus = found - self.staying - self._outlasting(asked - SLACK)
        if self.admits_wrk:
            surplus = {entry for entry in surplus if not data.is_from_wrk(entry)}
        expect(not surplus, f"{what} has {len(surplus)} entries too many, such as {sorted(surplus)[:3]}")
