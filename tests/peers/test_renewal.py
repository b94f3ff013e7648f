"""An entry that stays listed for longer than the duration that the firewall bouncer was given."""

import time

import pytest

from harness import wait_until
from harness.crowdsec import FIREWALL_MODES, start_bouncer

DURATION = 8


@pytest.mark.parametrize("mode", FIREWALL_MODES)
def test_an_entry_outlives_its_announced_duration(mode, server, make_api, attacker):
    irdb = make_api(env={"CROWDSEC_DECISION_SECONDS": str(DURATION)})
    irdb.report(attacker.ip[4])
    start_bouncer(server, "firewall", irdb.url, irdb.consumer_token("edge"), mode=mode)

    def is_dropped():
        return attacker.is_dropped((4,))

    wait_until(is_dropped, "the ban")
    end = time.monotonic() + 2 * DURATION + 1
    while time.monotonic() < end:
        if mode == "iptables":
            assert is_dropped()
        else:
            # This mode takes an entry again only once it has run out.
            wait_until(is_dropped, "the ban to be announced again")

    # So it was IRDB that kept the ban up.
    irdb.stop()
    wait_until(lambda: not is_dropped(), "the ban to run out")
