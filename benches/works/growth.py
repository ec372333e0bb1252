"""Whether cost grows faster than the job. Each is measured once, with every core open to all."""

import signal
from collections.abc import Callable, Iterator
from pathlib import Path

from rig import loads, records
from rig.bench import Bench, note
from rig.figures import Load, Table
from rig.process import HOST, program, require, run, running
from servers import moid

_RECORDS_IN_FILE = 1_000_000
_READS_A_SECOND = 1000
_STEPS = 10


def scale(bench: Bench) -> Iterator[Table]:
    """Memory, disk, start time and import time for each record, at each size of --scale."""
    columns = ["records", "memory, MB", "disk, MB", "start, s", "import, s"]
    columns += ["memory, B a record", "disk, B a record", "start, µs a record", "import, µs a record"]
    rows: list[list[float]] = []
    count, import_seconds = 0, 0.0
    # One store grows through the sizes.
    with bench.scratch("scale") as store:
        for size in sorted(set(bench.scale)):
            with moid.serve(bench, store, count, indexed=False) as node:
                import_seconds, count = import_seconds + _grow(node, store, range(count, size)), size
                node.wait_for_rest()
            with moid.serve(bench, store, count) as node:
                node.check_records(count)
                memory, disk = node.process.resident_bytes(), node.disk_bytes()
            totals = [memory / 1e6, disk / 1e6, node.start_seconds, import_seconds]
            rows.append([count, *totals, *(1e6 * total / count for total in totals)])
    yield Table(
        "Cost by size. Memory and start time are those of a start after a clean stop, once all has caught up.",
        columns,
        rows,
    )


def large_start(bench: Bench) -> Iterator[Table]:
    """A start after a clean stop, at the largest size of --scale. Neither sled nor search is waited for."""
    size = max(bench.scale)

    def fill(store: Path) -> None:
        with moid.serve(bench, store, 0) as node:
            _grow(node, store, range(size))

    store, rows = bench.kept(f"moid-{size}", fill), []
    for _ in range(bench.runs):
        with moid.serve(bench, store, size, indexed=False) as node:
            rows.append([size, node.start_seconds, node.process.resident_bytes() / 1e6])
            node.check_records(size)
    yield Table("Starts (target: 5 s at ten million).", ["records", "start, s", "memory just after, MB"], rows)


def _grow(node: moid.Node, store: Path, added: range) -> float:
    """Imports these records a file at a time, and gives the seconds that it took."""
    seconds = 0.0
    for first in added[::_RECORDS_IN_FILE]:
        numbers = range(first, min(added.stop, first + _RECORDS_IN_FILE))
        file = records.write(store / "records.jsonl", map(records.as_json, numbers))
        seconds += node.import_file(file, len(numbers))
        note(f"{numbers.stop:,} records after {seconds:.1f} s of import")
    return seconds


def busy(bench: Bench) -> Iterator[Table]:
    """The latency of evenly drawn reads, at rest and while a further quarter of the records is imported."""
    numbers = range(bench.records, bench.records + bench.records // 4 + 1)
    with moid.copied(bench) as store, moid.serve(bench, store, bench.records) as node:
        file = records.write(store / "records.jsonl", map(records.as_json, numbers))
        at_rest = _reads_during(node, None)
        importing = _reads_during(node, lambda: node.import_file(file, len(numbers)))
    rows: list[list[str | float]] = [
        [face, when, load.answers, load.p50_ms, load.p99_ms]
        for when, faces in (("at rest", at_rest), ("during the import", importing))
        for face, load in faces.items()
    ]
    title = f"Reads at {_READS_A_SECOND:,} a second on each face, and an import of {len(numbers):,} more records."
    yield Table(title, ["face", "when", "reads", "p50, ms", "p99, ms"], rows)


def _reads_during(node: moid.Node, action: Callable[[], object] | None) -> dict[str, Load]:
    """Reads at a steady pace, so that a stall delays many of them. With no action, reads for the length of a run."""
    bench = node.bench
    seconds = bench.seconds if action is None else 86_400
    dns = loads.dnsperf_command(node.dns, records.query_file(bench), "-v", "-Q", _READS_A_SECOND, "-l", seconds)
    pace = "--rate", _READS_A_SECOND, "--seconds", seconds
    grpc = loads.grpc_command(bench, node.grpc, "resolve", records.moid_file(bench), *pace)
    with running(dns, bench.log("dnsperf")) as dnsperf, running(grpc, bench.log("grpc_load")) as grpc_load:
        if action:
            dnsperf.wait_until(lambda: "> NOERROR" in dnsperf.output())
            grpc_load.wait_until(lambda: "started" in grpc_load.output())
            action()
            for tool in (dnsperf, grpc_load):
                tool.child.send_signal(signal.SIGINT)
        return {"DNS": loads.dnsperf_summary(dnsperf.finish()), "gRPC": loads.grpc_summary(grpc_load.finish())}


def absent(bench: Bench) -> Iterator[Table]:
    """Memory under --absent look-ups of names that do not exist, no two alike."""
    faces = (_absent_by_dns, _absent_by_grpc, _absent_by_http)
    share = -(-bench.absent // (_STEPS * len(faces)))
    with moid.serve(bench, moid.imported(bench), bench.records) as node, bench.scratch("absent") as folder:
        asked = 0
        rows = [[asked, node.process.resident_bytes() / 1e6]]
        for _ in range(_STEPS):
            for face in faces:
                denied = face(node, folder / "names", range(bench.records + asked, bench.records + asked + share))
                require(denied == share, f"moid denied {denied} of {share} names that do not exist")
                asked += share
            rows.append([asked, node.process.resident_bytes() / 1e6])
            note(f"{asked:,} look-ups: {rows[-1][1]:.0f} MB")
    yield Table(
        "Look-ups of names that do not exist, a third each by DNS, gRPC and HTTP.", ["look-ups", "memory, MB"], rows
    )


def _absent_by_dns(node: moid.Node, file: Path, numbers: range) -> int:
    records.write(file, (f"{records.dns_name(number)} NAPTR" for number in numbers))
    return loads.dnsperf_answers(
        run(loads.dnsperf_command(node.dns, file, "-n", 1), node.bench.log("dnsperf")), "NXDOMAIN"
    )


def _absent_by_grpc(node: moid.Node, file: Path, numbers: range) -> int:
    return loads.grpc(node.bench, node.grpc, "resolve-absent", records.write(file, map(records.moid, numbers))).answers


def _absent_by_http(node: moid.Node, file: Path, numbers: range) -> int:
    # Unlike wrk, h2load can ask for each path once. It logs each request's start, status and duration.
    records.write(file, (f"http://{HOST}:{node.http}/{records.moid(number)}" for number in numbers))
    statuses = records.write(file.with_name("statuses"), [])
    h2load = program("h2load", "nghttp2-client")
    run([h2load, "-n", len(numbers), "-m", 64, "-i", file, f"--log-file={statuses}"], node.bench.log("h2load"))
    return statuses.read_bytes().count(b"\t404\t")
