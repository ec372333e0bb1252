"""The time from a process's start to its first right answer over DNS, with its files in the page cache."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from rig import figures, records
from rig.bench import Bench
from rig.figures import Comparison, Figure, Run
from rig.process import running
from servers import knot, moid


def start(bench: Bench) -> Iterator[Comparison]:
    """From start to first answer, beside Knot: after a clean stop, and after a kill during an import."""

    def measure(who: str, serve: Callable[[], AbstractContextManager[moid.Node | knot.Knot]]) -> Figure:
        runs = []
        for _ in range(bench.runs):
            with serve() as server:
                runs.append(Run(server.start_seconds))
        return figures.figure(who, "s", runs)

    ours = measure("moid", lambda: moid.serve(bench, moid.imported(bench), bench.records))
    peer = measure("Knot", lambda: knot.serve(bench)) if bench.peers else None
    yield Comparison("From start to first answer", ours, peer, at_most=0.1)
    with moid.copied(bench) as store:
        count = _kill_during_import(bench, store)
        killed = measure("moid", lambda: _serve_and_kill(bench, store, count))
    yield Comparison("The same, after a kill during an import", killed, peer, at_most=0.25)


def _kill_during_import(bench: Bench, store: Path) -> int:
    """Gives how many records it surely has. At a million, the kill comes shortly before the next snapshot would."""
    enough = bench.records // 5
    more = records.write(store / "more.jsonl", map(records.as_json, range(bench.records, bench.records + 2 * enough)))
    with (
        moid.serve(bench, store, bench.records) as node,
        running(node.command("import", more, "--under", records.PREFIX), bench.log("moid-import")),
    ):
        node.process.wait_until(lambda: node.metric("moid_records") >= bench.records + enough)
        node.process.child.kill()
    return bench.records + enough


@contextmanager
def _serve_and_kill(bench: Bench, store: Path, count: int) -> Iterator[moid.Node]:
    """It takes no snapshot, so the next start has the same work to do."""
    with moid.serve(bench, store, count, indexed=False) as node:
        yield node
        node.process.child.kill()
