"""Exact look-ups and suffix passthrough over HTTP, one request at a time, with every core open to the node."""

import hashlib
import json
import random
import time
from collections.abc import Callable, Iterator
from urllib.parse import urlencode

from rig import records, web
from rig.bench import Bench
from rig.figures import Table
from rig.process import require
from servers import moid

_REQUESTS = 200
_NEW_RECORDS = 20


def find(bench: Bench) -> Iterator[Table]:
    """The latency of exact look-ups, also of a record that was just registered, and of a redirect with a suffix."""
    draw = random.Random(0).randrange
    numbers = [draw(bench.records) for _ in range(_REQUESTS)]
    with moid.copied(bench) as store, moid.serve(bench, store, bench.records) as node:
        times = {
            "a URL": [_look_up(node, {"url": records.url(it)}, [records.moid(it)]) for it in numbers],
            "a digest that no record has": [
                _look_up(node, {"sha256": hashlib.sha256(str(it).encode()).hexdigest()}, []) for it in numbers
            ],
            "the DOI of a record that was just registered": [_new_doi(node, it) for it in range(_NEW_RECORDS)],
        }
        folder = node.admin("register", "--under", records.PREFIX, "--url", records.url(0), "--passthrough").strip()
        paths: dict[str, Callable[[int], str]] = {"a redirect": lambda _: "", "with a suffix": lambda it: f"/{it}.nc"}
        for kind, path in paths.items():
            times[kind] = [_redirect(node, folder + path(it), records.url(0) + path(it)) for it in numbers]
    rows: list[list[str | float]] = [
        [kind, len(ms), sorted(ms)[len(ms) // 2], sorted(ms)[len(ms) * 95 // 100]] for kind, ms in times.items()
    ]
    yield Table("Exact look-ups and passthrough.", ["request", "requests", "p50, ms", "p95, ms"], rows)


def _look_up(node: moid.Node, parameters: dict[str, str], expected: list[str]) -> float:
    started = time.monotonic()
    response = web.get(node.http, f"api/v1/find?{urlencode(parameters)}")
    ms = 1e3 * (time.monotonic() - started)
    require(response.status == 200, f"moid answered the look-up {parameters} with {response}")
    found = json.loads(response.body)
    moids = [record["moid"] for record in found["records"]]
    require(moids == expected and not found["partial"], f"the look-up {parameters} gave {found}")
    return ms


def _new_doi(node: moid.Node, number: int) -> float:
    made = node.admin("register", "--under", records.PREFIX, "--set", f"identifier=10.1234/new.{number}").strip()
    return _look_up(node, {"identifier": f"https://doi.org/10.1234/NEW.{number}"}, [made])


def _redirect(node: moid.Node, path: str, location: str) -> float:
    started = time.monotonic()
    response = web.get(node.http, path)
    ms = 1e3 * (time.monotonic() - started)
    require(response[:2] == (302, location), f"moid answered {path} with {response}")
    return ms
