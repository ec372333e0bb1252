"""A root and its provinces, all on this machine."""

import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path

from rig import figures, records, web
from rig.bench import Bench
from rig.figures import PER_SECOND, Comparison, Run, Table
from rig.process import HOST, require
from servers import moid

_CHECKOUT = Path(__file__).resolve().parents[2]
_A_SECOND = 200
_POLL_SECONDS = 0.005


def federation(bench: Bench) -> Iterator[Table]:
    """The time from a province's acknowledgement until the root's mirror has the record, with 1 + 31 nodes."""
    rows = (_CHECKOUT / "proto/tables/nodes.tsv").read_text(encoding="utf-8").splitlines()
    codes = [row.split("\t")[0] for row in rows if row.startswith("CMA-")]
    with bench.scratch("federation") as folder, ExitStack() as stack:
        root = stack.enter_context(moid.serve(bench, folder / "root", 0, flags=["--root"]))
        provinces = {
            code: stack.enter_context(moid.serve(bench, folder / code, 0, flags=["--node", code])) for code in codes
        }
        for province in provinces.values():
            root.admin("node", "approve", _apply(province, root))
        # Each province logs every delegation, so its position settles only once it has the last one.
        for province in provinces.values():
            _await_directory(province, len(codes) + 1)
        starts = {code: _position(province) for code, province in provinces.items()}
        root.process.wait_until(lambda: _mirrored(root) == starts)

        each = max(1, _A_SECOND * bench.seconds * bench.runs // len(codes))
        began = time.monotonic() + 0.2
        with ThreadPoolExecutor(len(codes)) as pool:
            writers = {
                code: pool.submit(_register, provinces[code], code, each, began + place / _A_SECOND, len(codes))
                for place, code in enumerate(codes)
            }
            seen: dict[str, list[float]] = {code: [] for code in codes}
            while any(len(times) < each for times in seen.values()):
                positions, now = _mirrored(root), time.monotonic()
                for code, times in seen.items():
                    times += [now] * (positions[code] - starts[code] - len(times))
                for writer in filter(lambda writer: writer.done(), writers.values()):
                    writer.result()
                require(now < began + 120 + each * len(codes) / _A_SECOND, "the root's mirrors never caught up")
                time.sleep(_POLL_SECONDS)
        acknowledged = {code: writer.result() for code, writer in writers.items()}
        last = f"1.2.156.416.{codes[-1]}.D3.R{each - 1}"
        web.check_redirects("the root", root.http, [(last, records.url(each - 1))])
        require("moid_forwards_total" not in _metrics(root), "the root forwarded in place of using its mirror")

    delays = [
        max(0, 1000 * (then - ack)) for code in codes for ack, then in zip(acknowledged[code], seen[code], strict=True)
    ]
    load = figures.load_of(len(delays), max(map(max, acknowledged.values())) - began, delays)
    yield Table(
        "From a province's acknowledgement to the root's mirror (target: p99 under 250 ms).",
        ["nodes", "registrations", "a second", "p50, ms", "p99, ms"],
        [[len(codes) + 1, load.answers, load.answers / load.seconds, load.p50_ms, load.p99_ms]],
    )


def catch_up(bench: Bench) -> Iterator[Comparison]:
    """A root that mirrors all the records from nothing, beside their import."""
    moid.imported(bench, afresh=not moid.imports)
    with (
        moid.copied(bench) as store,
        moid.serve(bench, store, bench.records) as source,
        moid.serve(bench, store / "root", 0, flags=["--root", "--node", "CMA-BJ"]) as root,
    ):
        code = _apply(source, root)
        end, started = _position(source), time.monotonic()
        root.admin("node", "approve", code)
        while _mirrored(root).get(code, 0) < end:
            require(time.monotonic() < started + 60 + bench.records / 1000, "the root's mirror never caught up")
            time.sleep(0.05)
        seconds = time.monotonic() - started
        source.process.child.kill()
        root.check_records(bench.records)
    imports = figures.figure("its import", PER_SECOND, (Run(bench.records / each.seconds) for each in moid.imports))
    ours = figures.figure("moid", PER_SECOND, [Run(bench.records / seconds)])
    yield Comparison("A mirror catching up", ours, imports, at_least=1)


def _apply(node: moid.Node, root: moid.Node) -> str:
    shown = json.loads(root.admin("node", "show", "--json"))
    pin = "--root", shown["peer"], "--fingerprint", shown["fingerprint"]
    return node.admin("node", "apply", *pin, "--file", _CHECKOUT / "deploy/application.toml").strip()


def _await_directory(node: moid.Node, size: int) -> None:
    node.process.wait_until(lambda: len(node.admin("node", "list", "--json").splitlines()) == size)


def _register(node: moid.Node, code: str, count: int, first: float, writers: int) -> list[float]:
    """Registers at a steady pace, and gives the time of each acknowledgement."""
    headers = {"Authorization": f"Bearer {(node.data / 'admin.token').read_text(encoding='utf-8').strip()}"}
    acknowledged = []
    with closing(HTTPConnection(HOST, node.http, timeout=60)) as connection:
        for number in range(count):
            body = records.as_json(number).replace(records.moid(number), f"1.2.156.416.{code}.D3.R{number}")
            time.sleep(max(0, first + number * writers / _A_SECOND - time.monotonic()))
            connection.request("POST", "/api/v1/records", body.encode(), headers)
            response = connection.getresponse()
            acknowledged.append(time.monotonic())
            answer = response.read()
            require(response.status == 201, f"{code} refused a registration: {answer!r}")
    return acknowledged


def _metrics(node: moid.Node) -> str:
    return web.get(node.http, "metrics").body.decode()


def _position(node: moid.Node) -> int:
    return int(json.loads(node.admin("node", "status", "--json"))["position"])


def _mirrored(root: moid.Node) -> dict[str, int]:
    found = re.findall(r'^moid_mirror_position\{peer="(.+)"\} (\d+)$', _metrics(root), re.MULTILINE)
    return {code: int(position) for code, position in found}
