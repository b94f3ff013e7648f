"""Debian's packages, unpacked under target/ and kept there.

None is installed: CrowdSec's would enrol the machine online, Postfix would become its mailer, and Suricata is only in
backports. Apt works on lists of its own, so the system's sources and locks are left alone.
"""

import fcntl
import platform
import shutil
from pathlib import Path

from harness import ROOT, program, run

CACHE = ROOT / "target/peers"
MIRROR = "http://deb.debian.org/debian"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"

# These are Go programs, whose packages depend only on what their set-up scripts and services use.
ALONE = {"crowdsec", "crowdsec-custom-bouncer", "crowdsec-firewall-bouncer"}
BACKPORTED = {"suricata"}
ALL = sorted({*ALONE, *BACKPORTED, "postfix", "rbldnsd"})


def unpacked(package: str) -> Path:
    """The folder that holds the package's files, and those of the dependencies that the system lacks."""
    folder = CACHE / package
    if not folder.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with (CACHE / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.exists():
                _fetch(package, folder)
    return folder


def command(package: str, path: str) -> list[str]:
    """Runs the program at `path` of the package, with the libraries that came with it."""
    root = unpacked(package)
    assert (root / path).is_file(), f"Debian's {package} has no {path}"
    libraries = [*root.glob("usr/lib/*-linux-gnu"), *root.glob("lib/*-linux-gnu"), root / "usr/lib" / package]
    return ["env", f"LD_LIBRARY_PATH={':'.join(map(str, libraries))}", str(root / path)]


def _fetch(package: str, folder: Path) -> None:
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    work = CACHE / "unfinished"
    shutil.rmtree(work, ignore_errors=True)
    (work / "partial").mkdir(parents=True)
    apt = _apt(release, work)
    if package in ALONE:
        fetch = [*apt, "download", package]
    else:
        source = [f"--target-release={release}-backports"] if package in BACKPORTED else []
        fetch = [*apt, "install", "--download-only", "--reinstall", "--no-install-recommends", *source, package]
    # Lists from an earlier run may name files that the mirror has since replaced.
    if run(fetch, cwd=work, check=False).returncode:
        run([*apt, "update", "--error-on=any"])
        run(fetch, cwd=work)
    for archive in work.glob("*.deb"):
        run([program("dpkg-deb"), "--extract", archive, work / "files"])
    (work / "files").rename(folder)
    shutil.rmtree(work)


def _apt(release: str, archives: Path) -> list[str]:
    state = CACHE / "apt"
    for name in ("lists/partial", "none"):
        (state / name).mkdir(parents=True, exist_ok=True)
    suites = {release: MIRROR, f"{release}-backports": MIRROR, f"{release}-security": f"{MIRROR}-security"}
    sources = "".join(f"deb [signed-by={KEYRING}] {url} {suite} main\n" for suite, url in suites.items())
    (state / "sources.list").write_text(sources)
    options = {
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": state / "none",
        "Dir::State::Lists": state / "lists",
        "Dir::Cache": state,
        "Dir::Cache::Archives": archives,
        "Acquire::Languages": "none",
        "Debug::NoLocking": "true",
    }
    return [program("apt-get"), "-qq", *(f"--option={name}={value}" for name, value in options.items())]
