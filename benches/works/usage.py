"""What counting resolutions costs, and how long a report takes."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import figures, loads, records
from rig.bench import Bench
from rig.figures import Comparison, Figure, Load, Result, Run, Table
from rig.process import require
from servers import moid

_BATCH = 100
_SIDES = {"moid": (), "moid --no-usage": ("--no-usage",)}


def usage(bench: Bench) -> Iterator[Result]:
    """Reads on each face with and without counting, and a report of those counts."""
    with bench.scratch("usage") as folder, moid.copied(bench) as store:
        works = _works(bench, folder)
        runs: dict[tuple[str, str], list[Run]] = {(work, side): [] for work in works for side in _SIDES}
        # The two sides take turns, also at going first, so that a machine that slows down is slow for both.
        for turn in range(bench.runs):
            for side, flags in sorted(_SIDES.items(), reverse=turn % 2 == 1):
                with moid.serve(bench, store, bench.records, bench.server_core, flags) as node:
                    for work, load in works.items():
                        runs[work, side].append(_measured(node, load, is_counting=not flags))
        for work in works:
            ours, without = (Figure(side, figures.PER_CPU_SECOND, runs[work, side]) for side in _SIDES)
            yield Comparison(work, ours, without, at_least=0.95)
        with moid.serve(bench, store, bench.records) as node:
            started = time.monotonic()
            total = json.loads(node.admin("report", "--from", "2000-01-01", "--limit", "1000", "--json"))["total"]
            seconds = time.monotonic() - started
            require(total["registrations"] == bench.records, f"the report has other registrations: {total}")
            megabytes = sum(file.stat().st_size for file in (node.data / "usage").iterdir()) / 1e6
            columns = "registrations", "resolutions", "seconds", "MB of counts"
            yield Table("A report", columns, [(bench.records, total["resolutions"], seconds, megabytes)])


def _works(bench: Bench, folder: Path) -> dict[str, Callable[[moid.Node], Load]]:
    every, queries = records.moid_file(bench), records.query_file(bench)
    one = records.write(folder / "one", [records.moid(0)])
    few = records.write(folder / "few", map(records.moid, range(min(_BATCH, bench.records))))

    def grpc(node: moid.Node, work: str, keys: Path, *options: str | int | Path) -> Load:
        return loads.grpc(bench, node.grpc, work, keys, *options, "--seconds", bench.seconds, cores=bench.load_core)

    return {
        "Counted: gRPC, one cached record, with a token": lambda node: grpc(
            node, "resolve", one, "--token-file", node.token_file()
        ),
        f"Counted: gRPC, cached records in batches of {_BATCH}": lambda node: grpc(
            node, "resolve-batch", few, "--batch", _BATCH, "--streams", 2
        ),
        "Counted: HTTP redirect, drawn evenly": lambda node: loads.wrk_get(bench, node.http, every),
        "Counted: NAPTR, drawn evenly": lambda node: loads.dnsperf(bench, node.dns, queries, "-l", bench.seconds),
    }


def _measured(node: moid.Node, load: Callable[[moid.Node], Load], *, is_counting: bool) -> Run:
    """The CPU time includes writing the counts, which asking for them brings about."""
    node.token_file()
    counted, before = _resolutions(node), node.process.cpu_seconds()
    done = load(node)
    _resolutions(node, "--from", "9999-01-01", "--until", "9999-01-01")
    spent = node.process.cpu_seconds() - before
    added = _resolutions(node) - counted
    # A load tool does not count the answers that are on their way when it stops.
    require(added >= done.answers if is_counting else added == 0, f"{added} counted for {done.answers} answers")
    require(spent > 0, "moid used too little CPU time to measure; give more --seconds")
    return Run(done.answers / spent, done)


def _resolutions(node: moid.Node, *period: str) -> int:
    lines = node.admin("usage", "--by", "face", "--json", *(period or ("--from", "2000-01-01"))).splitlines()
    return sum(json.loads(line)["resolutions"] for line in lines)
