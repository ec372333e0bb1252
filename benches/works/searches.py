"""Search over HTTP, one request at a time, with every core open to the node."""

import json
import random
import time
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlencode

from rig import records, web
from rig.bench import Bench
from rig.figures import Table
from rig.process import require
from servers import moid

_QUERIES_OF_A_KIND = 40
_NEW_RECORDS = 10
_PATIENCE_SECONDS = 60

# Each kind makes a query from the number of a record, which must be among its hits.
_KINDS: dict[str, Callable[[int], dict[str, str]]] = {
    "one character": lambda number: {"q": records.title(number)[6]},
    "one word": lambda number: {"q": records.title(number)[5:7]},
    "two words": lambda number: {"q": f"{records.title(number)[:2]} {records.title(number)[5:7]}"},
    "two words without a space": lambda number: {"q": records.title(number)[:2] + records.title(number)[5:7]},
    "a phrase of nine characters": lambda number: {"q": records.title(number)[:9]},
    "a whole title": lambda number: {"q": records.title(number)},
    "an identifier": lambda number: {"q": records.moid(number).lower()},
    "a word that every record has": lambda number: {"q": ("气象观测", "dataset")[number % 2]},
    "a word and filters": lambda number: {"q": records.title(number)[5:7], "class": "D3", "from": "2000-01-01"},
    "a word under an arc": lambda number: {"q": records.title(number)[5:7], "prefix": records.moid(number)[:23]},
}
_REACHES: dict[str, Callable[[int], dict[str, str]]] = {
    "a point": lambda number: {"bbox": "{0},{1},{0},{1}".format(*records.corner(number))},
    "a box across 180° that every record is in": lambda _: {"bbox": "70,0,200,60"},
    "a year": lambda number: {"datetime": str(1951 + number % 73)},
    "a word, a point and a year": lambda number: {
        "q": records.title(number)[5:7],
        **_REACHES["a point"](number),
        **_REACHES["a year"](number),
    },
    "a word, a box and a period that every record has": lambda _: {
        "q": "气象观测",
        "bbox": "0,-90,359.75,90",
        "datetime": "1900/..",
    },
}


def search(bench: Bench) -> Iterator[Table]:
    """The latency of varied searches with their totals and facets, the time to find a new record, the index's size."""
    with moid.copied(bench) as store, moid.serve(bench, store, bench.records) as node:
        require(_ask(node, {"q": "气象观测"})[1]["total"] == bench.records, "a search did not find every record")
        require(_ask(node, {"q": records.PHONE})[1]["total"] == 0, "a search found a closed value")
        latencies = _latencies("Search", node, _KINDS)
        memory = node.process.resident_bytes()
        slowest = max(_time_to_find(node, number) for number in range(_NEW_RECORDS))
        size = sum(path.stat().st_size for path in (moid.imported(bench) / "data" / "search").iterdir())
    yield latencies
    columns = [f"slowest of {_NEW_RECORDS} new records found, s", "index, MB", "memory after the searches, MB"]
    figures = [slowest, size / 1e6, memory / 1e6]
    if moid.imports:
        columns.append("indexing of the import, s")
        figures.append(moid.imports[-1].indexing_seconds)
    yield Table("The search index. The target is to find a new record within 2 s.", columns, [figures])


def reach(bench: Bench) -> Iterator[Table]:
    """The latency of searches by area and period, where each record has a box and a period."""
    with bench.scratch("reach") as store, moid.serve(bench, store, 0) as node:
        file = records.write(store / "records.jsonl", map(records.with_extent, range(bench.records)))
        node.import_file(file, bench.records)
        node.wait_for_rest()
        inside = sum(records.corner(number) == (75, 18) for number in range(bench.records))
        require(_ask(node, {"bbox": "0,0,75,18"})[1]["total"] == inside, "a box found the wrong records")
        latencies = _latencies("Search by area and period", node, _REACHES)
    yield latencies


def _latencies(title: str, node: moid.Node, kinds: dict[str, Callable[[int], dict[str, str]]]) -> Table:
    draw = random.Random(0).randrange
    times = {
        kind: [_time(node, query, draw(node.bench.records)) for _ in range(_QUERIES_OF_A_KIND)]
        for kind, query in kinds.items()
    }
    times["all of these"] = [each for kind in times.values() for each in kind]
    rows: list[list[str | float]] = [
        [kind, len(ms), sorted(ms)[len(ms) // 2], sorted(ms)[len(ms) * 95 // 100]] for kind, ms in times.items()
    ]
    return Table(f"{title}. The target is a p95 under 50 ms.", ["query", "searches", "p50, ms", "p95, ms"], rows)


def _ask(node: moid.Node, parameters: dict[str, str]) -> tuple[float, Any]:
    """Gives the milliseconds that the answer took, and the answer."""
    started = time.monotonic()
    response = web.get(node.http, f"api/v1/search?{urlencode(parameters)}")
    ms = 1e3 * (time.monotonic() - started)
    require(response.status == 200, f"moid answered the search {parameters} with {response}")
    return ms, json.loads(response.body)


def _time(node: moid.Node, query: Callable[[int], dict[str, str]], number: int) -> float:
    ms, found = _ask(node, query(number))
    is_among = found["next_page_token"] or records.moid(number) in [record["moid"] for record in found["records"]]
    require(is_among and not found["incomplete"], f"the search {query(number)} missed {records.moid(number)}")
    return ms


def _time_to_find(node: moid.Node, number: int) -> float:
    """The seconds from a registration's receipt to its first hit."""
    node.admin("register", "--under", records.PREFIX, "--title", f"新记录 fresh{number}")
    started = time.monotonic()
    while _ask(node, {"q": f"fresh{number}"})[1]["total"] != 1:
        require(time.monotonic() - started < _PATIENCE_SECONDS, "a new record was never found")
        time.sleep(0.01)
    return time.monotonic() - started
