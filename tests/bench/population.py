"""Who is in a database: each address's reports, the feed and the allowlist, and from those each policy's list."""

import random
import time
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from bench import data
from bench.data import DAY, HOUR
from bench.expected import ExpectedList
from bench.scoring import AGREEING_POLICY, AGREEMENT, CURVES, MAIN_POLICY, THRESHOLDS
from bench.session import FULL_SIZE

TRAFFIC = 90 * DAY
# For each so many listed addresses, an aged database has one more that is no longer listed.
LISTED_PER_LAPSED = 4
# An entry that is listed for this long outlasts any run.
LONGEST_RUN = 3 * HOUR

# One in this many reported addresses is also in the feed, and another is allowed.
SHARED_EVERY = 1_000
FEED_SUBNETS = [f"102.0.{third}.0/24" for third in range(0, 200, 2)]
# It splits the feed's first subnet.
ALLOWED_SUBNET, SPLIT_SUBNET = "102.0.0.64/26", ("102.0.0.0/26", "102.0.0.128/25")

# A walker is an attacker that moves through an IPv6 /64. Each of its addresses has one report, so old that it scores
# 0.35: no policy lists the address, but their sum keeps the /64 on the agreeing policy's list for six more days.
LISTED_PER_WALKER, WALKER_ADDRESSES, WALKER_AGE = 2_000, 6, 21 * DAY


@dataclass(frozen=True)
class Habit:
    """When an address is reported, in days before its last report."""

    percent: int
    days: tuple[float, ...]
    days_in_another_category: tuple[float, ...] = ()


HABITS = (
    Habit(40, (0,)),
    Habit(10, (0.02, 0.01, 0)),
    Habit(25, (27, 0)),
    Habit(15, (58, 29, 12, 0)),
    Habit(7, (26, 13, 1, 0)),
    Habit(3, (56, 49, 42, 35, 28, 21, 14, 7, 0), (28, 3)),
)


class History:
    """A habit in one category. Its times are in seconds before the address's last report, oldest first.

    Of several reports, the oldest is the witness's. All others are the main reporter's.
    """

    def __init__(self, habit: Habit, category: str) -> None:
        another = data.LINEAR if CURVES[category].is_exponential else data.EXPONENTIAL
        days = {category: habit.days, another: habit.days_in_another_category}
        self.ages = {category: tuple(round(day * DAY) for day in each) for category, each in days.items() if each}
        self.categories = tuple(self.ages)
        self.length = self.ages[category][0]
        self.listed = self.listed_for(MAIN_POLICY)

    def listed_for(self, policy: str) -> int:
        """For how long after its last report the address is listed."""
        scored = max(CURVES[category].listed_for(ages, THRESHOLDS[policy]) for category, ages in self.ages.items())
        agreed = max(AGREEMENT - self.length, 0) if self.length else 0
        return min(scored, agreed) if policy == AGREEING_POLICY else scored


CATEGORIES = tuple(CURVES)
HISTORIES = [History(habit, category) for habit in HABITS for category in CATEGORIES]


@dataclass
class Population:
    """The first `count` addresses are listed under the main policy at `made_at`, and any others no longer are."""

    count: int
    made_at: int
    addresses: list[str]
    # For each address, its index in HISTORIES and the Unix time of its last report.
    histories: bytearray
    last_reports: "array[int]"

    @classmethod
    def aged(cls, count: int) -> Self:
        """Each address is at a random point of its time on the list, so that they leave at an even pace."""
        chance, now = random.Random(9), int(time.time())
        total = count + count // LISTED_PER_LAPSED
        habits = chance.choices(range(len(HABITS)), [habit.percent for habit in HABITS], k=total)
        # A small list would lose nothing during a run, so some of its entries are made to leave, one a second.
        hurried = count // 20 if count < FULL_SIZE else 0
        histories, last_reports = bytearray(), array("q")
        for index, habit in enumerate(habits):
            history = HISTORIES[_history(habit, index)]
            is_lapsed, is_hurried = index >= count, index < hurried
            if (is_lapsed or is_hurried) and history.length + history.listed >= TRAFFIC:
                habit, history = 0, HISTORIES[_history(0, index)]
            longest_ago = TRAFFIC - history.length
            if is_lapsed:
                ago = chance.uniform(history.listed, longest_ago)
            elif is_hurried:
                ago = history.listed - 1 - index
            else:
                ago = chance.uniform(0, min(history.listed, longest_ago))
            histories.append(_history(habit, index))
            last_reports.append(now - int(ago))
        return cls(count, now, data.addresses(total), histories, last_reports)

    def __iter__(self) -> Iterator[tuple[str, History, int]]:
        """Each address, with its history and the time of its last report."""
        return zip(self.addresses, map(HISTORIES.__getitem__, self.histories), self.last_reports, strict=True)

    def feed(self) -> list[str]:
        unreported = (data.dotted((101 << 24) + 97 * index) for index in range(self.count // 100))
        return [*FEED_SUBNETS, *unreported, *self.addresses[::SHARED_EVERY]]

    def allowlist(self) -> list[str]:
        return [ALLOWED_SUBNET, *self.addresses[1::SHARED_EVERY]]

    def walkers(self) -> dict[str, list[str]]:
        """Each one's /64, and its addresses."""
        prefixes = (f"2001:db8:{number + 1:x}:1::" for number in range(self.count // LISTED_PER_WALKER))
        return {f"{it}/64": [f"{it}{host + 1}" for host in range(WALKER_ADDRESSES)] for it in prefixes}

    def neighbours(self) -> list[str]:
        """As many addresses as are listed, none of which has a report that counts."""
        return [data.neighbour(address) for address in self.addresses[: self.count]]

    def expected(self, policy: str) -> ExpectedList:
        """The policy's list from now on."""
        listed_for = {history: history.listed_for(policy) for history in HISTORIES}
        fed, allowed, now = {*self.feed()[1:], *SPLIT_SUBNET}, set(self.allowlist()), time.time()
        expected = ExpectedList(fed.copy())
        for address, history, last_report in self:
            leaves = last_report + listed_for[history]
            if leaves > now + LONGEST_RUN:
                expected.staying.add(address)
            elif leaves > now - HOUR and listed_for[history] and address not in fed and address not in allowed:
                expected.leaving[address] = leaves
        expected.staying -= allowed
        if policy == AGREEING_POLICY:
            expected.staying.update(self.walkers())
        return expected


def _history(habit: int, index: int) -> int:
    """The place in HISTORIES of this habit in the category of the address at `index`."""
    return habit * len(CATEGORIES) + CATEGORIES.index(data.category(index))
