"""The time from a process's start to its first right answer over DNS, with its files in the page cache."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager

from rig import figures
from rig.bench import Bench
from rig.figures import Comparison, Figure, Run
from servers import knot, moid


def start(bench: Bench) -> Iterator[Comparison]:
    """From start to first answer, beside Knot; also the first start after each import that was made."""

    def measure(who: str, serve: Callable[[], AbstractContextManager[moid.Node | knot.Knot]]) -> Figure:
        runs = []
        for _ in range(bench.runs):
            with serve() as server:
                runs.append(Run(server.start_seconds))
        return figures.figure(who, "s", runs)

    ours = measure("moid", lambda: moid.serve(bench, moid.imported(bench), bench.records))
    peer = measure("Knot", lambda: knot.serve(bench)) if bench.peers else None
    yield Comparison("From start to first answer", ours, peer, at_most=0.5)
    if moid.imports:
        first = figures.figure("moid", "s", (Run(each.first_start_seconds) for each in moid.imports))
        yield Comparison("The same, first start after the import", first, peer, at_most=0.5)
