"""The manual's formula with the default categories and policies, by which the benchmark knows what must be listed."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass

from bench.data import DAY

THRESHOLDS = {"paranoid": 0.5, "moderate": 1.5, "strict": 2.5}
MAIN_POLICY = "paranoid"
# This one also needs two reporters within AGREEMENT, and adds up the scores in each IPv6 /64.
AGREEING_POLICY, AGREEING_RULES = "moderate", {"min_reporters": 2, "ipv6_prefix_length": 64}
# A fourth policy has the main one's thresholds and these rules, so that every part runs beside them.
SUBNET_POLICY, SUBNET_RULES = "subnets", {"subnet_min_addresses": 3, "max_listed_days": 30}
AGREEMENT = 30 * DAY
CUTOFF = 365 * DAY
# Scores are compared at two decimals.
ROUNDING = 0.005


@dataclass(frozen=True)
class Curve:
    is_exponential: bool
    # The half-life, or the time to reach zero.
    span: int

    @property
    def window(self) -> int:
        """The greatest age at which a report counts."""
        return CUTOFF if self.is_exponential else self.span

    def score(self, ages: Iterable[float]) -> float:
        spans = [age / self.span for age in ages if age <= self.window]
        return sum(0.5**each if self.is_exponential else 1 - each for each in spans)

    def listed_for(self, ages: tuple[int, ...], threshold: float) -> int:
        """For how many more seconds reports of these ages meet the threshold."""

        def has_left(later: int) -> bool:
            return self.score(age + later for age in ages) < threshold - ROUNDING

        return bisect.bisect_left(range(CUTOFF), True, key=has_left)


CURVES = {
    "brute_force": Curve(True, 14 * DAY),
    "web_attack": Curve(True, 14 * DAY),
    "malware_c2": Curve(True, 30 * DAY),
    "spam": Curve(False, 30 * DAY),
    "scanner": Curve(False, 30 * DAY),
}
