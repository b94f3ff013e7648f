"""Measures IRDB beside CrowdSec's Local API and against fixed limits, and says which targets are met.

Progress goes to standard error and the tables to standard output. The exit status is 1 if a row that is shown was
missed. IRDB_BIN_DIR names a folder with a ready irdb-api. doc/performance.md has the method.
"""

import argparse
import resource
import signal
import sys
import tempfile
from pathlib import Path

from bench import databases, parts, report, results
from bench.parts import PARTS, TENFOLD
from bench.session import FULL_SIZE, HOME, QUICK_SIZE, Session, elapsed, is_isolated, say


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add, instead = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    usual = [name for name in PARTS if name != TENFOLD]
    instead("--only", nargs="+", action="extend", choices=usual, metavar="PART", help=f"some of: {', '.join(usual)}")
    instead("--tenfold", action="store_true", help="only a start and the peak of memory, at ten million addresses")
    instead("--saved", action="store_true", help="measure nothing, and show the saved results")
    instead("--prepare", action="store_true", help="only make the databases, which needs no idle machine")
    add("--no-peer", action="store_true", help="leave CrowdSec out")
    add("--no-save", action="store_true", help="leave the saved results as they are, as when profiling")
    add("--quick", action="store_true", help=f"check the benchmark itself, at {QUICK_SIZE:,} addresses")
    add("--write-doc", action="store_true", help="rewrite the figures in doc/performance.md from the saved results")
    args = parser.parse_args()

    if args.write_doc and args.quick:
        parser.error("--write-doc takes results of the full size")
    args.parts = [] if args.saved or args.prepare else [TENFOLD] if args.tenfold else args.only or usual
    if any(PARTS[name].has_peer for name in args.parts) and not args.no_peer and not is_isolated():
        parser.error("CrowdSec only runs in a network namespace of its own, and none could be made. Try --no-peer")
    return args


def main() -> int:
    args = parse_arguments()
    # The benchmark holds the other end of each follower's connection.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    size, measured = QUICK_SIZE if args.quick else FULL_SIZE, {}
    HOME.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="running-", dir=HOME) as folder:
        session = Session(size, not args.no_peer, Path(folder))
        if args.prepare:
            for recipe in (databases.AGED, databases.MANY_POLICIES):
                databases.prepare(session, recipe)
            return 0
        for name in args.parts:
            measured[name] = result = parts.measure(session, name)
            # A result without CrowdSec's side must not replace one that has it.
            if not args.no_save and not (args.no_peer and PARTS[name].has_peer):
                results.save(size, name, result)

    saved = results.saved(size)
    shown = saved if args.saved else measured
    print(report.markdown(shown, PARTS if args.saved else args.parts))
    if args.quick:
        say("Every size was cut down, so these verdicts mean nothing")
    if args.write_doc:
        report.write_doc(report.markdown(saved, PARTS))
    say(f"Done in {elapsed() / 60:.1f} minutes")
    return int(report.any_missed(shown))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Interrupted. --saved shows the parts that had ended.")
