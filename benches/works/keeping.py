"""A node on PostgreSQL, and a node's backup."""

import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import HTTPConnection

from rig import figures, loads, records
from rig.bench import Bench
from rig.figures import Table
from rig.process import HOST, require, run
from servers import moid, postgres

_A_SECOND = 50


def shared(bench: Bench) -> Iterator[Table]:
    """Three processes on one PostgreSQL, with all the records: an import, first starts, and then writes."""
    with postgres.serve(bench) as database, bench.scratch("shared") as folder, ExitStack() as stack:
        flags = [f"--store=postgres://{postgres.ROLE}:{database.password}@{HOST}:{database.port}/{postgres.DATABASE}"]
        nodes = [stack.enter_context(moid.serve(bench, folder / "first", 0, flags=flags))]
        import_seconds = nodes[0].import_file(records.json_file(bench), bench.records)
        nodes[0].wait_for_rest()
        for name in ("second", "third"):
            (folder / name / "data").mkdir(parents=True)
            shutil.copy(nodes[0].data / "node.key", folder / name / "data")
            nodes.append(stack.enter_context(moid.serve(bench, folder / name, bench.records, flags=flags)))
        token, count = nodes[0].token_file(), _A_SECOND * bench.seconds * bench.runs
        delays = list(_delays(nodes[0], nodes[1], token.read_text(encoding="utf-8"), count))
        seen = figures.load_of(count, count / _A_SECOND, delays)

        record = records.write(folder / "record.jsonl", [records.as_json(0)])
        options = "--under", f"{records.PREFIX}.SURF.DAY", "--token-file", token, "--receipts", folder / "receipts"
        clients = "--connections", loads.WRITERS, "--streams", 1, "--seconds", bench.seconds
        writes = loads.grpc(bench, nodes[0].grpc, "register", record, *options, *clients)
        nodes[0].admin("audit")
    yield Table(
        "A node on PostgreSQL.",
        ["import, records a second", "the first start of a further process, s"],
        [[bench.records / import_seconds, max(node.start_seconds for node in nodes)]],
    )
    yield Table(
        "Three processes on one PostgreSQL (target: a write is seen by another process within 100 ms).",
        ["writes", "seen after: p50, ms", "p99, ms", "longest, ms", f"registrations a second, {loads.WRITERS} clients"],
        [[count, seen.p50_ms, seen.p99_ms, max(delays), writes.answers / writes.seconds]],
    )


def backup(bench: Bench) -> Iterator[Table]:
    """Backing up, auditing and restoring all the records."""
    with bench.scratch("backup") as folder:
        file, marks = folder / "node.backup", []
        with moid.serve(bench, moid.imported(bench), bench.records) as node:
            marks.append(time.monotonic())
            node.admin("backup", "--out", file)
            marks.append(time.monotonic())
            for command in (["audit"], ["restore", "--data", str(folder / "data")]):
                run([bench.moid, *command, file], bench.log(f"moid-{command[0]}"))
                marks.append(time.monotonic())
        with moid.serve(bench, folder, bench.records, indexed=False) as node:
            node.check_records(bench.records)
        megabytes = file.stat().st_size / 1e6
    yield Table(
        "A backup of all the records.",
        ["file, MB", "backup with its audit, s", "audit, s", "restore, s"],
        [[megabytes, marks[1] - marks[0], marks[2] - marks[1], marks[3] - marks[2]]],
    )


def _delays(writer: moid.Node, reader: moid.Node, token: str, count: int) -> Iterator[float]:
    """Milliseconds from each acknowledgement by one process to the first redirect by the other."""
    with closing(HTTPConnection(HOST, writer.http)) as writing, closing(HTTPConnection(HOST, reader.http)) as reading:
        for number in range(writer.bench.records, writer.bench.records + count):
            # An uneven pause, so that writes fall anywhere between two of the reader's polls.
            time.sleep(number % 23 / 1000)
            body, headers = records.as_json(number).encode(), {"Authorization": f"Bearer {token}"}
            writing.request("POST", "/api/v1/records", body, headers)
            response, acknowledged = writing.getresponse(), time.monotonic()
            answer = response.read()
            require(response.status == 201, f"a registration was refused: {answer!r}")
            while response.status != 302:
                require(time.monotonic() < acknowledged + 60, "the other process never saw the record")
                time.sleep(0.001)
                reading.request("GET", f"/{records.moid(number)}")
                response = reading.getresponse()
                response.read()
            yield 1000 * (time.monotonic() - acknowledged)
