"""Failover, moving to MySQL, alerts and monitoring, against the real binaries."""

import pytest

pytest.register_assert_rewrite("cluster.traffic", "harness.follower", "harness.oracle")
