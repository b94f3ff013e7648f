"""Kills, outages, limits and floods, against the real binaries."""

import pytest

pytest.register_assert_rewrite(
    "faults.essentials", "harness.follower", "harness.memory", "harness.oracle", "harness.secrecy", "harness.traffic"
)
