"""Capping and measuring a service's memory."""

import re
from pathlib import Path

from harness.service import Service

KIB = 1024
MIB = 1024 * KIB

# RLIMIT_DATA counts every private writable mapping, touched or not, so it is stricter than a container's limit.
CAP = 512 * MIB
PREFIX = ["prlimit", f"--data={CAP}", "--"]
ENV = {
    # Each thread's stack counts towards the cap, so their number must not depend on the machine.
    "TOKIO_WORKER_THREADS": "2",
    # The allocator maps one arena of 1 GiB. Refused that, it would take pieces of 128 MiB, and the cap would measure
    # how blocks happen to fall among them. This way it keeps the one arena, and only the parts it has used count.
    "MIMALLOC_ARENA_EAGER_COMMIT": "0",
    # The same for the 32 MiB that it sets aside for each thread.
    "MIMALLOC_EAGER_COMMIT": "0",
}


def _status(service: Service, field: str) -> int:
    assert service.process
    found = re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{service.process.pid}/status").read_text())
    assert found, f"the process is gone\n{service.log_text()[-2000:]}"
    return int(found[1]) * KIB


def heap(service: Service) -> int:
    """Resident bytes that are the process's own, without the pages of its program."""
    return _status(service, "RssAnon")


def peak(service: Service) -> int:
    """The most that was ever resident."""
    return _status(service, "VmHWM")


def assert_survived(service: Service) -> None:
    print(f"peak memory: {peak(service) // MIB} MiB")
    assert service.client().get("/healthz").status_code == 200
    assert "panicked" not in service.log_text()
