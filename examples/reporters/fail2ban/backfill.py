#!/usr/bin/env python3
"""Reports the bans in fail2ban's database, each with the time at which it happened. Keep irdb.py in the same folder.

It sends the bans of each jail that has IRDB's action, under that action's category, and names the jails that it leaves
out. A ban that IRDB has from the same reporter, by an earlier run or by the action, is not counted again.

IRDB_URL=https://irdb-api.example.com IRDB_TOKEN=irdb_rep_... ./backfill.py
"""

from __future__ import annotations

import argparse
import ast
import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from irdb import DEFAULT_CATEGORY, ReportError, describe_ban, post, repeats_other_jails

BATCH = 1000
PAUSES = (1, 4)
# `bips` has each address's last ban, and keeps it after `bans` is purged.
BANS = """
    SELECT jail, ip, timeofban, bantime, CAST(data AS BLOB) FROM (
        SELECT jail, ip, timeofban, bantime, data FROM bans
        UNION ALL SELECT jail, ip, timeofban, bantime, data FROM bips
    ) GROUP BY jail, ip, timeofban ORDER BY timeofban
"""


def read_bans(database: Path) -> list[Any]:
    """All at once: an open read would keep a running fail2ban from writing."""
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True, timeout=30)) as connection:
        return connection.execute(BANS).fetchall()


def configured_categories(url: str) -> dict[str, str]:
    """The category of each enabled jail that has IRDB's action. fail2ban itself reads its files, and need not run."""
    try:
        dump = subprocess.run(["fail2ban-client", "-d"], capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        cause = getattr(error, "stderr", error)
        sys.exit(f"cannot read fail2ban's configuration, so give both --jail and --category: {cause}")
    categories: dict[str, str] = {}
    for command in (ast.literal_eval(line) for line in dump.splitlines() if line.startswith("['set',")):
        # A Python action is ["set", JAIL, "addaction", NAME, FILE, OPTIONS].
        if len(command) == 6 and command[2] == "addaction" and Path(command[4]).name == "irdb.py":
            jail, options = command[1], json.loads(command[5])
            # A jail can report to several servers, with a category for each.
            if jail not in categories or options.get("url", "").rstrip("/") == url.rstrip("/"):
                categories[jail] = options.get("category", DEFAULT_CATEGORY)
    return categories


def choose_jails(banning: set[str], named: list[str] | None, category: str | None, url: str) -> dict[str, str]:
    """The category of each jail whose bans are to be sent. `named` and `category` are the command's options."""
    configured = {} if named and category else configured_categories(url)
    chosen = {}
    for jail in sorted(banning.intersection(named) if named else banning):
        if not named and repeats_other_jails(jail):
            print(f"left out {jail}: its bans repeat those of other jails", file=sys.stderr)
        elif not named and jail not in configured:
            print(f"left out {jail}: it is not an enabled jail with an IRDB action", file=sys.stderr)
        else:
            if not category and jail not in configured:
                print(f"{jail} has no IRDB action, so its bans are sent as {DEFAULT_CATEGORY}", file=sys.stderr)
            chosen[jail] = category or configured.get(jail, DEFAULT_CATEGORY)
    return chosen


def to_report(category: str, jail: str, ip: str, when: int, seconds: int | None, data: bytes | None) -> dict[str, Any]:
    details = json.loads((data or b"{}").decode(errors="replace")) or {}
    # A line is stored whole, or as the parts before, in and after its time stamp.
    lines = "\n".join("".join(line) for line in details.get("matches") or [])
    return describe_ban(jail, ip, when, seconds or 0, details.get("failures", 0), lines, category)


def send(url: str, token: str, reports: list[dict[str, Any]]) -> Any:
    """Returns IRDB's reply. Tries again while IRDB is busy or away."""
    for pause in PAUSES:
        try:
            return post(url, token, "report/batch", {"reports": reports})
        except ReportError as error:
            if error.status and error.status != 429 and error.status < 500:
                raise
        time.sleep(pause)
    return post(url, token, "report/batch", {"reports": reports})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--database", type=Path, default="/var/lib/fail2ban/fail2ban.sqlite3")
    parser.add_argument("--jail", action="append", help="may be repeated; by default each jail with an IRDB action")
    parser.add_argument("--category", help="for all the bans; by default that of each jail's IRDB action")
    args = parser.parse_args()
    token = os.environ.get("IRDB_TOKEN") or parser.error("set IRDB_TOKEN to the token of a reporter")
    url = os.environ.get("IRDB_URL") or "http://localhost:8081"

    try:
        bans = read_bans(args.database)
    except sqlite3.Error as error:
        sys.exit(f"cannot read {args.database}: {error}")
    categories = choose_jails({ban[0] for ban in bans}, args.jail, args.category, url)
    bans = [ban for ban in bans if ban[0] in categories]

    accepted = duplicates = rejected = too_old = 0
    for start in range(0, len(bans), BATCH):
        reports = [to_report(categories[ban[0]], *ban) for ban in bans[start : start + BATCH]]
        try:
            reply = send(url, token, reports)
        except ReportError as error:
            sys.exit(f"stopped after {start} of {len(bans)} bans: {error}")
        accepted += reply["accepted"]
        duplicates += reply["duplicates"]
        too_old += reply.get("too_old", 0)
        rejected += len(reply["rejected"])
        for item in reply["rejected"]:
            print(f"rejected {reports[item['index']]['ip']!r}: {item['details']}", file=sys.stderr)
    print(f"{accepted} reported, {duplicates} already known, {rejected} rejected")
    if too_old:
        print(f"too old to count: {too_old} of those reported", file=sys.stderr)
    return 1 if rejected else 0


if __name__ == "__main__":
    sys.exit(main())
