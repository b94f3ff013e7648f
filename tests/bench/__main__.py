"""Measures IRDB beside CrowdSec's Local API and against itself, and says which targets are met.

Progress goes to standard error and the tables to standard output. The exit status is 0 if every judged target is met,
1 if one is missed, and 2 if an answer was wrong or time ran out. IRDB_BIN_DIR names a folder with a ready irdb-api.

Each run saves its figures in a file under target/bench-results/. What it did not measure is taken from the newest
saved run of the same size, so delete the file of a run that was disturbed.
"""

import argparse
import hashlib
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from pathlib import Path

from bench import crowdsec, parts, report
from bench.parts import DATABASES, OPTIONAL, PARTS, PEER_FIGURES, TENFOLD, USUAL
from bench.results import Results, Run
from bench.session import FULL_SECONDS, FULL_SIZE, Session, elapsed, is_isolated, say
from harness import ROOT, binary, run

QUICK_SIZE = 20_000
RESULTS = ROOT / "target/bench-results"


class Stopped(BaseException):
    """Not an Exception, so that nothing on the way takes it for a failed request."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add, instead = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    instead("--only", nargs="+", action="extend", choices=PARTS, metavar="PART", help=f"some of: {', '.join(PARTS)}")
    instead("--all", action="store_true", help=f"also the parts that a run leaves out: {', '.join(OPTIONAL)}")
    instead("--tenfold", action="store_true", help="the everyday parts at ten times the size, without CrowdSec")
    instead("--saved", action="store_true", help="measure nothing, and show the saved figures")
    add("--on", nargs="+", choices=DATABASES, default=DATABASES, help="only these of the full databases")
    add("--no-peer", action="store_true", help="leave CrowdSec out")
    add("--quick", action="store_true", help=f"check the benchmark itself: --addresses {QUICK_SIZE} --seconds 1")
    add("--addresses", type=int, metavar="N", help="the large size (a million); the small one is a tenth of it")
    add("--seconds", type=int, metavar="N", help=f"the length of a load ({FULL_SECONDS}); a few are multiples of it")
    add("--keep", type=Path, metavar="DIR", help="keep the filled databases here, and start from them for 12 hours")
    add("--prepare", action="store_true", help="only fill the databases for --keep, which needs no idle machine")
    add("--env", action="append", default=[], metavar="NAME=VALUE", help="a setting for irdb-api; implies --no-save")
    add("--no-save", action="store_true", help="do not save this run's figures, as when profiling")
    add("--limit", type=int, metavar="SECONDS", help="stop after this long (1800, or 5400 with --tenfold)")
    add("--write-doc", action="store_true", help="rewrite the figures in doc/performance.md from the saved runs")
    args = parser.parse_args()

    if args.write_doc and any((args.quick, args.addresses, args.seconds, args.env, args.no_save, args.prepare)):
        parser.error("--write-doc takes saved runs of the full size, with the default settings")
    if args.prepare and not args.keep:
        parser.error("--prepare needs --keep")
    if args.addresses is None:
        args.addresses = QUICK_SIZE if args.quick else FULL_SIZE
    if args.seconds is None:
        args.seconds = 1 if args.quick else FULL_SECONDS
    if args.limit is None:
        args.limit = 5400 if args.tenfold else 1800
    if args.addresses < QUICK_SIZE or args.addresses % 10_000:
        parser.error(f"--addresses takes a multiple of 10000, from {QUICK_SIZE}")
    if min(args.seconds, args.limit) < 1:
        parser.error("--seconds and --limit start at 1")
    if not all("=" in setting for setting in args.env):
        parser.error("--env takes NAME=VALUE")
    args.no_peer |= args.tenfold or args.saved or args.prepare
    if not args.no_peer and not is_isolated():
        parser.error("CrowdSec only runs in a network namespace of its own, and none could be made. Try --no-peer")
    return args


def software(with_peer: bool) -> list[str]:
    """Two builds of one version are told apart by the start of the binary's SHA-256."""
    server = binary("irdb-api")
    build = hashlib.sha256(server.read_bytes()).hexdigest()[:8]
    return [
        f"{run([server, '--version']).stdout.strip()} (build {build})",
        *([crowdsec.version()] if with_peer else []),
    ]


def stop(number: int, _: object) -> None:
    raise Stopped("time ran out; see --limit" if number == signal.SIGALRM else "it was interrupted")


def work_through(session: Session, args: argparse.Namespace) -> None:
    # A thousand followers need more files than a shell usually allows.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    signal.alarm(args.limit)
    try:
        (parts.prepare if args.prepare else parts.measure)(session)
    except (Exception, Stopped) as error:
        session.failures.append(str(error))
        if not isinstance(error, Stopped):
            traceback.print_exc()
    finally:
        signal.alarm(0)
        shutil.rmtree(session.folder)


def write_doc(session: Session, results: Results) -> None:
    saved = {part for each in results.runs for part in results.parts_from(each, results.values)}
    missing = [part for part in USUAL if part not in saved]
    missing += [name for name in ("aged.memory", *PEER_FIGURES) if name not in results.values]
    if missing:
        session.failures.append(f"the document needs figures for {', '.join(missing)}")
    else:
        report.write_doc(report.Report(session, results, results.values).text)


def main() -> int:
    args = parse_arguments()
    # Under target/, since /tmp may be in memory.
    for folder in filter(None, (ROOT / "target", args.keep)):
        folder.mkdir(parents=True, exist_ok=True)
    saved_runs = RESULTS / f"{args.addresses}-addresses-{args.seconds}s"
    session = Session(
        parts=[] if args.saved else [TENFOLD] if args.tenfold else args.only or list(PARTS if args.all else USUAL),
        databases=args.on,
        large=args.addresses,
        seconds=args.seconds,
        with_peer=not args.no_peer,
        keep=args.keep,
        env=dict(setting.split("=", 1) for setting in args.env),
        folder=Path(tempfile.mkdtemp(prefix="bench-", dir=ROOT / "target")),
        run=Run.begin(None if args.no_save or args.env else saved_runs, software(not args.no_peer)),
    )
    work_through(session, args)

    results = Results(saved_runs, session.run)
    tables = report.Report(session, results, results.values if args.saved else session.run.figures)
    if not args.prepare:
        print(tables.text, flush=True)
    if session.run.figures and session.run.file:
        say(f"Saved in {session.run.file.relative_to(ROOT)}")
    if args.write_doc and not session.failures:
        write_doc(session, results)
    for failure in session.failures:
        say(f"The run is incomplete: {failure}")
    say(f"Done in {elapsed() / 60:.1f} minutes")
    return 2 if session.failures else 0 if all(tables.verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
