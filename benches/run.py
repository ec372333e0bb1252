"""Measures moid beside Knot DNS, etcd, nginx, PostgreSQL and arklet, on loopback, and prints the ratios as Markdown.

Needs Linux and Debian's knot, etcd-server, nginx-light, postgresql, dnsperf, nghttp2-client, wrk and python3-venv.
A wrong answer or a failed request gives exit status 1. A missed target does not.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from rig import report
from rig.bench import Bench, note
from rig.figures import Result
from rig.process import BenchError
from works import GROWTH, SIDE_BY_SIDE

WORKS = SIDE_BY_SIDE | GROWTH
LOAD_GENERATOR = "grpc_load"


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give a number above 0")
    return int(text)


def counts(text: str) -> tuple[int, ...]:
    return tuple(map(count, text.split(",")))


def work_names(text: str) -> list[str]:
    if unknown := [name for name in text.split(",") if name not in WORKS]:
        raise argparse.ArgumentTypeError(f"no work is called {unknown[0]!r}; choose from {', '.join(WORKS)}")
    return text.split(",")


def parse_options() -> argparse.Namespace:
    works = "".join(f"\n  {name:12}{work.__doc__}" for name, work in WORKS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"works:{works}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--records", type=count, default=1_000_000, metavar="N", help="records in each store (%(default)s)")
    add("--seconds", type=count, default=3, metavar="N", help="length of a run (%(default)s)")
    add("--runs", type=count, default=3, metavar="N", help="runs behind each median (%(default)s)")
    add("--only", type=work_names, metavar="WORK,...", help="do just these works")
    add("--without", type=work_names, default=(), metavar="WORK,...", help="leave these works out")
    add("--no-peers", action="store_true", help="measure moid alone")
    add("--scale", type=counts, default=(), metavar="N,...", help=f"add the works {', '.join(GROWTH)}; sizes for scale")
    add("--absent", type=count, metavar="N", help="look-ups in the work absent (ten for each record)")
    add("--work", type=Path, metavar="DIR", help="keep data and loaded stores here, and use those it already holds")
    add("--json", type=Path, metavar="FILE", help="also write every run's figures here")
    build = parser.add_mutually_exclusive_group().add_argument
    build(
        "--binary",
        type=Path,
        metavar="PATH",
        help=f"build nothing: use this moid and examples/{LOAD_GENERATOR} beside it",
    )
    build("--debug", action="store_true", help="make a debug build in place of a release build")
    return parser.parse_args()


def programs(options: argparse.Namespace) -> tuple[Path, Path]:
    """The paths of moid and of the gRPC load generator."""
    targets = ["--workspace", "--bin", "moid", "--example", LOAD_GENERATOR]
    moid = options.binary
    if moid is None:
        command = ["cargo", "build", *targets, "--message-format=json-render-diagnostics"]
        command += [] if options.debug else ["--release"]
        built = subprocess.run(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=False)
        if built.returncode:
            raise BenchError("cargo could not build moid")
        executables = (Path(json.loads(line).get("executable") or "") for line in built.stdout.splitlines())
        moid = next(path for path in executables if path.name == "moid")
    paths = moid.absolute(), moid.absolute().parent / "examples" / LOAD_GENERATOR
    for path in paths:
        if not path.is_file():
            raise BenchError(f"{path} is missing; run: cargo build --release {' '.join(targets)}")
    return paths


def measure(options: argparse.Namespace, folder: Path) -> None:
    moid, grpc_load = programs(options)
    bench = Bench(
        folder=folder,
        moid=moid,
        grpc_load=grpc_load,
        records=options.records,
        seconds=options.seconds,
        runs=options.runs,
        peers=not options.no_peers,
        scale=options.scale or (options.records,),
        absent=options.absent or 10 * options.records,
        cores=tuple(sorted(os.sched_getaffinity(0))),
    )
    chosen = set(options.only or (WORKS if options.scale else SIDE_BY_SIDE)).difference(options.without)
    results: list[Result] = []
    try:
        for name in filter(chosen.__contains__, WORKS):
            note(f"== {name}")
            results.extend(WORKS[name](bench))
    finally:
        # A late failure should not cost the figures that came before it.
        if results:
            print(report.markdown(bench, results))
            if options.json:
                options.json.write_text(report.as_json(bench, results), encoding="utf-8")


def main() -> None:
    options = parse_options()
    # Leaving by an exception stops every server on the way out.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        with ExitStack() as stack:
            folder = options.work
            if folder is None:
                # Not /tmp, which is often in memory, where a sync costs nothing.
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="moid-bench-", dir="/var/tmp")))
                folder.chmod(0o755)
            folder.mkdir(parents=True, exist_ok=True)
            measure(options, folder.resolve())
    except (BenchError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
