"""Each part's newest result, in a file of its own, so that a run which is cut short loses nothing."""

import hashlib
import json
import os
import platform
import re
import time
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from bench.session import HOME
from harness import binary, run


@cache
def _setting() -> str:
    """Two builds of one version are told apart by the start of the binary's SHA-256."""
    server = binary("irdb-api")
    version, build = run([server, "--version"]).stdout.strip(), hashlib.sha256(server.read_bytes()).hexdigest()[:8]
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [platform.machine()]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    cores = len(os.sched_getaffinity(0))
    return f"{version} (build {build}), on {cores} cores of {models[0]} with {memory:.0f} GiB of memory and {system}"


@dataclass
class Result:
    figures: dict[str, float] = field(default_factory=dict)
    # Why the part has no figures.
    failure: str = ""
    # CrowdSec's version, if it took part.
    peer: str = ""
    day: str = field(default_factory=lambda: time.strftime("%Y-%m-%d", time.gmtime()))
    setting: str = field(default_factory=_setting)


def _folder(size: int) -> Path:
    return HOME / f"results-{size}"


def save(size: int, part: str, result: Result) -> None:
    _folder(size).mkdir(exist_ok=True)
    unfinished = _folder(size) / f"{part}.part"
    unfinished.write_text(json.dumps(asdict(result), indent=1))
    unfinished.replace(unfinished.with_suffix(".json"))


def saved(size: int) -> dict[str, Result]:
    return {file.stem: Result(**json.loads(file.read_text())) for file in _folder(size).glob("*.json")}
