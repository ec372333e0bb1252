"""Reads on each face. Only one server runs at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from rig import figures, loads, naptr, records, web
from rig.bench import Bench
from rig.figures import Comparison, Figure, Run
from rig.process import Process, require
from servers import arklet, etcd, knot, moid, nginx

_BATCH = 100


def dns(bench: Bench) -> Iterator[Comparison]:
    """NAPTR answers, and the memory in use after them, beside Knot."""
    queries, sample = records.query_file(bench), records.sample(bench.records)

    def measure(who: str, process: Process, port: int) -> tuple[Figure, Figure]:
        dnsperf = partial(loads.dnsperf, bench, port, queries)
        rate = figures.reads(
            bench, who, [process], partial(dnsperf, "-l", bench.seconds), partial(dnsperf, "-l", 1, "-v")
        )
        return rate, figures.figure(who, "MB", [Run(process.resident_bytes() / 1e6)])

    with moid.reading(bench) as node:
        answers = [set(each) for each in naptr.checked(node.dns, sample)]
        rate, memory = measure("moid", node.process, node.dns)
    peer_rate = peer_memory = None
    if bench.peers:
        with knot.serve(bench) as peer:
            require(
                [set(each) for each in naptr.ask(peer.port, sample)] == answers, "Knot's answers differ from moid's"
            )
            peer_rate, peer_memory = measure("Knot", peer.process, peer.port)
    yield Comparison("NAPTR, drawn evenly", rate, peer_rate, at_least=1.3)
    yield Comparison("Memory after that run", memory, peer_memory, at_most=0.4)


def grpc(bench: Bench) -> Iterator[Comparison]:
    """Cached, batched and evenly drawn records, beside etcd's serializable get."""
    every = records.moid_file(bench)

    def measure(who: str, process: Process, port: int, work: str, keys: Path, *options: str | int | Path) -> Figure:
        timed = *options, "--seconds", bench.seconds
        return figures.reads(
            bench, who, [process], lambda: loads.grpc(bench, port, work, keys, *timed, cores=bench.load_core)
        )

    with bench.scratch("keys") as folder:
        one = records.write(folder / "one", [records.moid(0)])
        few = records.write(folder / "few", map(records.moid, range(min(_BATCH, bench.records))))
        with moid.reading(bench) as node:
            node.check_records(bench.records)
            ours = "moid", node.process, node.grpc
            anonymous = measure(*ours, "resolve", one)
            with_token = measure(*ours, "resolve", one, "--token-file", node.token_file())
            batches = measure(*ours, "resolve-batch", few, "--batch", _BATCH, "--streams", 2)
            drawn = measure(*ours, "resolve", every)
        peer_one = peer_drawn = peer_alone = None
        if bench.peers:
            with etcd.reading(bench) as peer:
                peer_one = measure("etcd", peer.process, peer.port, "etcd-get", one)
                peer_drawn = measure("etcd", peer.process, peer.port, "etcd-get", every)
            with etcd.reading(replace(bench, records=1)) as peer:
                peer_alone = measure("etcd with one key", peer.process, peer.port, "etcd-get", one)
    singles = Figure("moid's single calls", anonymous.unit, anonymous.runs)
    yield Comparison("gRPC, one cached record, anonymous", anonymous, peer_one, at_least=5)
    yield Comparison("gRPC, one cached record, anonymous", anonymous, peer_alone)
    yield Comparison("gRPC, one cached record, with a token", with_token, peer_one, at_least=5)
    yield Comparison(f"gRPC, cached records in batches of {_BATCH}", batches, singles, at_least=5)
    yield Comparison("gRPC, drawn evenly, default cache", drawn, peer_drawn, at_least=2)


def http(bench: Bench) -> Iterator[Comparison]:
    """Redirects, beside nginx's fixed one and arklet's."""
    work, paths = "HTTP redirect, drawn evenly", records.moid_file(bench)
    with moid.reading(bench) as node:
        web.check_redirects(
            "moid", node.http, ((records.moid(n), records.url(n)) for n in records.sample(bench.records))
        )
        ours = figures.reads(bench, "moid", [node.process], lambda: loads.wrk_get(bench, node.http, paths))
    fixed = None
    if bench.peers:
        with nginx.serve(bench) as peer:
            web.check_redirects("nginx", peer.port, [(records.moid(0), nginx.TARGET)])
            fixed = figures.reads(bench, "nginx", [peer.process], lambda: loads.wrk_get(bench, peer.port, paths))
    yield Comparison(work, ours, fixed, at_least=0.8)
    if bench.peers:
        yield Comparison(work, ours, arklet.measure(bench).redirects)
