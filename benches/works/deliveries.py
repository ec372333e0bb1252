"""The gateway's question, and its deliveries."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

from rig import figures, loads, records, web
from rig.bench import Bench, note
from rig.figures import Comparison, Figure, Result, Table
from rig.process import require
from servers import moid

_SERVICES = 1000
_IN_REQUEST = 1000
_FOR_EACH_RECORD = 10
_STEPS = 5
_SINGLES = 1000


def check(bench: Bench) -> Iterator[Comparison]:
    """The gateway's question, beside a cached resolution with a token."""
    with moid.copied(bench) as store, moid.serve(bench, store, bench.records, bench.server_core) as node:
        services, token = _approved(node, store, min(_SERVICES, bench.records)), node.token_file()
        node.admin("gateway", "add", "NMIC")

        def measure(who: str, work: str, keys: Path) -> Figure:
            options = "--token-file", token, "--seconds", bench.seconds
            return figures.reads(
                bench,
                who,
                [node.process],
                lambda: loads.grpc(bench, node.grpc, work, keys, *options, cores=bench.load_core),
            )

        cached = measure("a cached resolution", "resolve", records.write(store / "one", [records.moid(0)]))
        checks = measure("moid", "check", services)
    yield Comparison(f"gRPC, `Check` of {_SERVICES:,} services, drawn evenly", checks, cached, at_least=0.5)


def deliveries(bench: Bench) -> Iterator[Result]:
    """Ten deliveries for each record of --records, in bulk: their rate, and what they cost in log, disk and memory."""
    count = min(_SERVICES, bench.records)
    step = -(-bench.records * _FOR_EACH_RECORD // (_STEPS * _IN_REQUEST)) * _IN_REQUEST
    rows: list[list[float]] = []
    with bench.scratch("deliveries") as store:
        with moid.serve(bench, store, 0) as node:
            node.import_file(records.write(store / "records.jsonl", map(records.as_json, range(count))), count)
            services, token = _approved(node, store, count), node.token_file()
            node.admin("gateway", "add", "NMIC")

            def send(first: int, total: int, batch: int) -> tuple[float, float]:
                """Gives the rate, and the bytes of log for each."""
                before = _log_bytes(node)
                clients = "--connections", 1, "--streams", 1 if batch == 1 else 2
                which = "--first", first, "--count", total, "--batch", batch, "--token-file", token
                done = loads.grpc(bench, node.grpc, "deliver", services, *which, *clients)
                require(done.answers == total, f"moid recorded {done.answers} of {total} deliveries")
                return total / done.seconds, (_log_bytes(node) - before) / total

            for first in range(0, _STEPS * step, step):
                rate, log = send(first, step, _IN_REQUEST)
                index = sum(512 * file.stat().st_blocks for file in (node.data / "log/deliveries").rglob("*"))
                rows.append([first + step, rate, log, index / (first + step), node.process.resident_bytes() / 1e6])
                note(f"{first + step:,} deliveries, {rate:,.0f} a second")
            singles = send(_STEPS * step, _SINGLES, 1)
        with moid.serve(bench, store, count) as node:
            started, service = time.monotonic(), services.read_text(encoding="utf-8").split()[0]
            listed = len(node.admin("service", "deliveries", service, "--json").splitlines())
            seconds = time.monotonic() - started
            require(listed == -(-(_STEPS * step + _SINGLES) // count), f"a service has {listed} deliveries")
            after = [node.start_seconds, node.process.resident_bytes() / 1e6, listed / seconds]
            started = time.monotonic()
            total = json.loads(node.admin("report", "--from", "2000-01-01", "--json"))["total"]
            after.append(time.monotonic() - started)
            require(total["deliveries"] == _STEPS * step + _SINGLES, f"the report has other deliveries: {total}")
    yield Table(
        f"Deliveries under {count:,} services, {_IN_REQUEST:,} a request (target: under 400 bytes of log each).",
        ["deliveries", "a second", "log, B each", "index, B each", "memory, MB"],
        rows,
    )
    yield Table(
        "Then deliveries one at a time, each in a commit of its own; and a restart.",
        ["a second", "log, B each", "start, s", "memory, MB", "listed, a second", "a report of all, s"],
        [[*singles, *after]],
    )


def _approved(node: moid.Node, store: Path, count: int) -> Path:
    """Makes a service of each of the first records. Each line of the file has its code, product and user."""
    token, lines = (node.data / "admin.token").read_text(encoding="utf-8").strip(), []
    terms = {"user": "CMA", "purpose": "业务", "from": "2025-01-01", "until": "2099-12-31"}
    for product in map(records.moid, range(count)):
        applied = web.post(node.http, "api/v1/services", json.dumps({"products": [product], **terms}), token)
        approved = web.post(node.http, f"api/v1/services/{json.loads(applied.body)['application']}/approve", "", token)
        lines.append(f"{json.loads(approved.body)['moid']} {product} CMA/CMA")
    return records.write(store / "services", lines)


def _log_bytes(node: moid.Node) -> int:
    """Without the zeros that are written ahead."""
    *full, last = sorted((node.data / "log/segments").iterdir())
    return sum(file.stat().st_size for file in full) + len(last.read_bytes().rstrip(b"\0"))
