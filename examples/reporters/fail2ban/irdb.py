"""A fail2ban action that reports each ban to IRDB. Copy it to /etc/fail2ban/action.d/; jail.local shows its use.

It is a Python action, so the attacker's log lines never meet a shell, and the token is on no command line. Each report
stays on disk until IRDB has answered for it, so neither an outage nor a restart loses a ban. If a person unbans an
address before its time, the report of that ban is retracted.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from collections import OrderedDict
from collections.abc import Mapping
from http.client import HTTPException
from pathlib import Path
from typing import Any

DEFAULT_CATEGORY = "brute_force"
METADATA_BYTES = 4096
SPOOL = Path("/var/lib/fail2ban/irdb-spool")
# For each jail. Past it, the oldest report is dropped, because it would count for the least.
MOST_WAITING = 10_000
# In seconds. The pause after a failure starts at one, and doubles up to this.
LONGEST_PAUSE = 30
# The longest ban that IRDB takes, in seconds. A longer or a permanent one is sent as this.
LONGEST_BAN = 30 * 86_400
# Some CDNs refuse Python's own.
USER_AGENT = "irdb-fail2ban/1"

log = logging.getLogger("fail2ban.irdb")
# By IRDB's URL and address, the last ban's event id. fail2ban loads this file anew for each jail, so the jails share it
# through their logger.
LAST_EVENTS: OrderedDict[tuple[str, str], str] = vars(log).setdefault("last_events", OrderedDict())


class ReportError(Exception):
    """IRDB refused the request, or could not be reached. In that case `status` is None."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status

    def is_about_the_report(self) -> bool:
        """Whether IRDB itself found the report invalid. A proxy's 400 says nothing about the report."""
        return self.status == 400 and '"validation_failed"' in str(self)


def repeats_other_jails(jail: str) -> bool:
    """Whether the jail bans for earlier bans, which may have been reported already."""
    return jail.startswith("recidive")


def describe_ban(
    jail: str, ip: str, when: float, seconds: float, failures: int, lines: str, category: str
) -> dict[str, Any]:
    """A report. Its event id comes from the ban alone, so the ban counts once, whoever sends it and however often."""
    # A line cut inside a character may hold half of one, which JSON cannot carry.
    lines = lines[-METADATA_BYTES:].encode(errors="replace").decode()
    metadata = {"source": "fail2ban", "jail": jail, "failures": failures, "log": lines}
    while lines and len(json.dumps(metadata)) > METADATA_BYTES:
        metadata["log"] = lines = lines[64:]
    event = hashlib.sha256(f"{jail} {ip} {round(when)}".encode()).hexdigest()
    return {
        "ip": ip,
        "category": category,
        "metadata": metadata,
        "event_id": f"fail2ban-{event}",
        "observed_at": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(round(when))),
        "ban_seconds": LONGEST_BAN if seconds < 0 else min(max(round(seconds), 1), LONGEST_BAN),
    }


def post(url: str, token: str, route: str, body: object) -> Any:
    """Asks once, and returns IRDB's reply."""
    request = urllib.request.Request(f"{url.rstrip('/')}/api/v1/{route}", json.dumps(body).encode())
    request.add_unredirected_header("Authorization", f"Bearer {token.strip()}")
    request.add_header("Content-Type", "application/json")
    request.add_header("User-Agent", USER_AGENT)
    try:
        with urllib.request.urlopen(request, timeout=20) as answer:
            return json.load(answer)
    except urllib.error.HTTPError as refusal:
        reason = refusal.read(500).decode(errors="replace")
        raise ReportError(f"IRDB answered {refusal.code} {reason}", refusal.code) from None
    except (OSError, HTTPException, json.JSONDecodeError) as failure:
        raise ReportError(f"no answer from IRDB at {url}: {failure}") from None


class Spool:
    """The reports and retractions that one action has yet to send, each in a file that only its user can read.

    They are in memory too, so a full disk does not keep them from being sent. Two threads may use it at once.
    """

    def __init__(self, jail: str, action: str) -> None:
        self.jail = jail
        self.folder = SPOOL / urllib.parse.quote(f"{jail}.{action}", safe="")
        self.lock = threading.Lock()
        # By their files' names, which sort by age. The last one is the next to be sent.
        self.waiting: OrderedDict[str, dict[str, Any]] = OrderedDict()
        for file in sorted(self.folder.glob("*.json")):
            try:
                self.waiting[file.name] = json.loads(file.read_bytes())
            except ValueError:
                log.error("[%s] removing %s, which is damaged", jail, file)
                self.remove(file.name)
            except OSError as error:
                log.error("[%s] cannot read a waiting report: %s", jail, error)

    def add(self, report: dict[str, Any]) -> None:
        name = f"{time.time_ns():020}-{report['event_id'][-16:]}.json"
        try:
            self.write(name, report)
        except OSError as error:
            log.error("[%s] the report of %s will not outlast a restart: %s", self.jail, report["ip"], error)
        with self.lock:
            oldest = min(self.waiting.items()) if len(self.waiting) >= MOST_WAITING else None
            self.waiting[name] = report
        if oldest:
            self.remove(oldest[0])
            log.error(
                "[%s] %s was not reported: %d newer reports are waiting", self.jail, oldest[1]["ip"], MOST_WAITING
            )

    def write(self, name: str, report: dict[str, Any]) -> None:
        SPOOL.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(mode=0o700, exist_ok=True)
        with open(os.open(self.folder / name, os.O_WRONLY | os.O_CREAT, 0o600), "w") as file:
            json.dump(report, file)
            file.flush()
            os.fsync(file)

    def next(self) -> tuple[str, dict[str, Any]] | None:
        """A new report goes ahead of a backlog, because its attacker may still be at work."""
        with self.lock:
            return next(reversed(self.waiting.items()), None)

    def withdraw(self, event_id: str) -> None:
        """Drops an event's report if that is still waiting, or it would be sent after its retraction."""
        with self.lock:
            names = [name for name, report in self.waiting.items() if report["event_id"] == event_id]
        for name in names:
            self.remove(name)

    def postpone(self, name: str) -> None:
        """Gives the other reports their turn, in case something on the way to IRDB refuses this one alone."""
        with self.lock:
            if name in self.waiting:
                self.waiting.move_to_end(name, last=False)

    def remove(self, name: str) -> None:
        with self.lock:
            self.waiting.pop(name, None)
        try:
            (self.folder / name).unlink(missing_ok=True)
        except OSError as error:
            log.error("[%s] cannot remove a report from the disk: %s", self.jail, error)


class Action:
    """fail2ban looks for this name, and for each of the public methods."""

    # A restart replays the bans in force. They are not new offences.
    norestored = True
    # With bantime.increment, fail2ban reads this before it extends a ban.
    _prolongable = False
    # fail2ban reads this of every action before it bans again what a firewall's reload has wiped.
    banEpoch = 0

    def __init__(self, jail: Any, name: str, **options: str) -> None:
        self.jail = jail.name
        self.stopped = False
        self.wake = threading.Event()
        self.reload(**options)
        self.spool = Spool(jail.name, name)
        # A jail runs its actions in turn, and its next ban must not wait for a slow IRDB.
        threading.Thread(target=self._keep_sending, daemon=True).start()

    def reload(self, url: str, token: str, category: str = DEFAULT_CATEGORY) -> None:
        self.url, self.token, self.category = url, token, category
        self.wake.set()

    def clearAllParams(self) -> None:
        """`fail2ban-client reload` silently removes an action that lacks this method or `reload`."""

    def ban(self, ban: Mapping[str, Any]) -> None:
        ip, when, seconds = str(ban["ip"]), ban["time"], ban["bantime"]
        report = describe_ban(self.jail, ip, when, seconds, ban["failures"], ban["matches"], self.category)
        if not repeats_other_jails(self.jail):
            LAST_EVENTS.pop((self.url, ip), None)
            LAST_EVENTS[self.url, ip] = report["event_id"]
            if len(LAST_EVENTS) > MOST_WAITING:
                LAST_EVENTS.popitem(last=False)
        elif last := LAST_EVENTS.get((self.url, ip)):
            # As a repeat of that ban, it adds no report, and only makes the ban longer.
            report["event_id"] = last
        self.spool.add(report)
        self.wake.set()

    def _keep_sending(self) -> None:
        pause, last_failure = 0, ""
        while True:
            self.wake.clear()
            if self.stopped:
                return
            if not (turn := self.spool.next()):
                self.wake.wait()
                continue
            name, report = turn
            try:
                self._send(report)
            # Whatever went wrong, such as a mistyped URL, this thread must live to try again.
            except Exception as error:
                if str(error) != last_failure:
                    log.error("[%s] reports are kept in %s, to be sent later: %s", self.jail, self.spool.folder, error)
                pause, last_failure = min(max(1, pause * 2), LONGEST_PAUSE), str(error)
                self.spool.postpone(name)
                self.wake.wait(pause)
            else:
                if last_failure:
                    log.info("[%s] IRDB answers again", self.jail)
                pause, last_failure = 0, ""
                self.spool.remove(name)

    def _send(self, report: dict[str, Any]) -> None:
        """Returns when IRDB has taken the report or the retraction, or has refused it for good."""
        is_retraction = "reason" in report
        try:
            receipt = post(self.url, self.token, "retractions" if is_retraction else "report", report)
        except ReportError as error:
            if not error.is_about_the_report():
                raise
            if "observed_at" in report and '"observed_at"' in str(error):
                log.warning("[%s] this host's clock is ahead, so IRDB dates %s by its own", self.jail, report["ip"])
                self._send({field: value for field, value in report.items() if field != "observed_at"})
            else:
                log.error("[%s] %s was not reported: %s", self.jail, report["ip"], error)
            return
        if ("reports" if is_retraction else "report_id") not in receipt:
            raise ReportError(f"the answer from {self.url} is not IRDB's")
        if receipt.get("too_old"):
            log.warning("[%s] %s was reported, but is too old to count", self.jail, report["ip"])

    def stop(self) -> None:
        """What is still waiting is sent after the next start."""
        self.stopped = True
        self.wake.set()

    def start(self) -> None:
        """There is nothing more to set up."""

    def reban(self, ban: Mapping[str, Any]) -> None:
        """A ban applied again is not a new offence."""

    def unban(self, ban: Mapping[str, Any]) -> None:
        """A ban that has run its time stays reported. One that ends early was ended by a person, as a mistake."""
        ip, when, seconds = str(ban["ip"]), ban["time"], ban["bantime"]
        if seconds >= 0 and time.time() >= when + seconds - 1:
            return
        event_id = describe_ban(self.jail, ip, when, seconds, 0, "", self.category)["event_id"]
        self.spool.withdraw(event_id)
        self.spool.add({"ip": ip, "event_id": event_id, "reason": f"Unbanned by hand in fail2ban's jail {self.jail}"})
        self.wake.set()

    def flush(self) -> bool:
        """fail2ban ends all its bans when it stops. Without this method, it would call `unban` for each."""
        return True
