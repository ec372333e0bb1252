"""Erasure from a node with all the records."""

import json
import time
from collections.abc import Iterator
from typing import Any

from rig import records
from rig.bench import Bench
from rig.figures import Table
from rig.process import require
from servers import moid

_LIMIT_SECONDS = 3600


def erase(bench: Bench) -> Iterator[Table]:
    """Erasing a value that one record in a thousand has, and then one that every record has."""
    with moid.copied(bench) as folder, moid.serve(bench, folder, bench.records) as node:
        rare = "13912345678"
        for number in range(0, bench.records, 1000):
            node.admin("update", records.moid(number), "--set", f"rights=请致电 {rare}")
        node.wait_for_rest()
        rows = [_erased(node, name, value) for name, value in (("rare", rare), ("everywhere", records.PHONE))]
        node.admin("audit")
    yield Table(
        "Erasure (target: gone from every file within 600 s).",
        ["value", "entries changed", "plan, s", "gone from every face, s", "gone from every file, s"],
        rows,
    )


def _answer(node: moid.Node, *arguments: str) -> Any:
    """The JSON that `moid erase` prints, without the remarks around it."""
    output = node.admin("erase", *arguments, "--json")
    return json.JSONDecoder().raw_decode(output, output.index("{"))[0]


def _erased(node: moid.Node, name: str, value: str) -> list[str | float]:
    began = time.monotonic()
    planned = _answer(node, "--value", value, "--dry-run")["entries"]
    planning = time.monotonic() - began
    began = time.monotonic()
    entries = _answer(node, "--value", value, "--reason", "benchmark", "--wait", "0")["entries"]
    in_force = time.monotonic() - began
    require(entries == planned > 0, f"{planned} entries were planned, and {entries} changed")
    while _answer(node, "--status")["holders"][0]["progress"] != "done":
        require(time.monotonic() < began + _LIMIT_SECONDS, "the files were never rewritten")
        time.sleep(0.2)
    gone = time.monotonic() - began
    for file in node.data.rglob("*"):
        try:
            require(not file.is_file() or value.encode() not in file.read_bytes(), f"{file.name} still has the value")
        except FileNotFoundError:
            # A derived store has replaced it meanwhile.
            continue
    return [name, entries, planning, in_force, gone]
