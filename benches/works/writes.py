"""Durable writes, with every core open to both server and load."""

import time
from collections.abc import Iterator
from pathlib import Path

from rig import figures, loads, records, web
from rig.bench import Bench
from rig.figures import PER_SECOND, Comparison, Result, Run, Table
from rig.process import require
from servers import arklet, moid, postgres

_BULK_RECORDS = 100_000


def imports(bench: Bench) -> Iterator[Result]:
    """`moid import` of all the records into an empty node, beside PostgreSQL's inserts. It replaces a kept store."""
    for run in range(bench.runs):
        moid.imported(bench, afresh=True, indexed=run == bench.runs - 1)
    ours = figures.figure("moid", PER_SECOND, (Run(bench.records / each.seconds) for each in moid.imports))
    yield Comparison("`moid import`", ours, postgres.inserts(bench), at_least=2)
    with moid.serve(bench, moid.imported(bench), bench.records) as node:
        last, disk = moid.imports[-1], node.disk_bytes() / bench.records
    yield Table(
        "After the last import (target: at most 3,000 bytes of disk for a record).",
        ["import, s", "then until sled has caught up, s", "until search has, s", "the data folder, B a record"],
        [[last.seconds, last.metadata_seconds, last.indexing_seconds, disk]],
    )


def bulk(bench: Bench) -> Iterator[Result]:
    """`moid bulk` over 100,000 records, beside their import; and that file's plan and second import."""
    count, imported, changed = min(bench.records, _BULK_RECORDS), list[Run](), list[Run]()
    for _ in range(bench.runs):
        with bench.scratch("bulk") as store, moid.serve(bench, store, 0) as node:
            file = records.write(store / "records.jsonl", map(records.as_json, range(count)))
            again = "import", file, "--under", records.PREFIX
            planned = _seconds(node, f"{count} created", *again, "--dry-run")
            imported.append(Run(count / node.import_file(file, count)))
            repeated = _seconds(node, f"{count} unchanged", *again)
            node.wait_for_rest()
            rewrite = "--url-from", "https://data.", "--url-to", "https://www."
            changed.append(Run(count / _seconds(node, f"{count} updated", "bulk", records.PREFIX, *rewrite)))
    ours, peer = figures.figure("moid", PER_SECOND, changed), figures.figure("their import", PER_SECOND, imported)
    yield Comparison(f"`moid bulk`, {count:,} URLs", ours, peer, at_least=0.5)
    yield Table(
        "The same file, in records a second.", ["a dry run", "a second import"], [[count / planned, count / repeated]]
    )


def _seconds(node: moid.Node, expected: str, *command: str | Path) -> float:
    started = time.monotonic()
    output = node.admin(*command)
    require(expected in output, f"expected {expected}: {output}")
    return time.monotonic() - started


def register(bench: Bench) -> Iterator[Comparison]:
    """Single registrations by 32 clients, beside PostgreSQL's inserts and arklet's mints."""
    work = f"Durable registrations, {loads.WRITERS} clients"
    with moid.copied(bench) as store:
        receipts, record = store / "receipts", records.write(store / "record.jsonl", [records.as_json(0)])
        with moid.serve(bench, store, bench.records) as node:
            options = "--under", f"{records.PREFIX}.SURF.DAY", "--token-file", node.token_file(), "--receipts", receipts
            clients = "--connections", loads.WRITERS, "--streams", 1, "--seconds", bench.seconds
            ours = figures.writes(
                bench, "moid", lambda: loads.grpc(bench, node.grpc, "register", record, *options, *clients)
            )
            node.process.child.kill()
        with moid.serve(bench, store, bench.records) as node:
            latest = receipts.read_text(encoding="utf-8").split()[-10 * loads.WRITERS :]
            web.check_redirects(
                "moid, killed and started again,", node.http, ((each, records.url(0)) for each in latest)
            )
    yield Comparison(work, ours, postgres.inserts(bench), at_least=1.5)
    if bench.peers:
        yield Comparison(work, ours, arklet.measure(bench).mints)
