"""Writes results as Markdown and as JSON."""

import json
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import median

from rig.bench import Bench
from rig.figures import Comparison, Figure, Result, Run, Table, number
from rig.process import program, run

_METHOD = (
    "A read has the server on one core and the load on another, and counts answers for each second of the server's CPU "
    "time. Starts, registrations and imports have every core, and count time on the clock."
)


def markdown(bench: Bench, results: Sequence[Result]) -> str:
    parts = [f"{bench.records:,} records; medians of {bench.runs} × {bench.seconds} s; {_machine(bench)}."]
    if comparisons := [result for result in results if isinstance(result, Comparison)]:
        parts += [_METHOD, _table(["work", "moid", "beside", "ratio", "target", "met"], map(_ratio_row, comparisons))]
    if details := list(_detail_rows(comparisons)):
        parts.append(_table(["work", "server", "median", "range", "on the clock, /s", "p50, ms", "p99, ms"], details))
    parts += [f"{it.title}\n\n{_table(it.columns, it.rows)}" for it in results if isinstance(it, Table)]
    return "\n\n".join(parts)


def as_json(bench: Bench, results: Sequence[Result]) -> str:
    whole = {
        "machine": _machine(bench),
        "records": bench.records,
        "seconds": bench.seconds,
        "comparisons": [
            asdict(it) | {"ratio": it.ratio, "met": it.met} for it in results if isinstance(it, Comparison)
        ],
        "tables": [asdict(it) for it in results if isinstance(it, Table)],
    }
    return json.dumps(whole, ensure_ascii=False, indent=2) + "\n"


def _machine(bench: Bench) -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"), re.MULTILINE)
    file_system = run([program("df", "coreutils"), "--output=fstype", bench.folder], bench.log("df")).split()[-1]
    return f"{len(bench.cores)} cores of {model[1] if model else platform.machine()}, {file_system}"


def _ratio_row(it: Comparison) -> list[str]:
    targets = [f"{sign} {bound:g} ×" for sign, bound in (("≥", it.at_least), ("≤", it.at_most)) if bound is not None]
    return [
        it.work,
        _amount(it.ours),
        f"{it.peer.who}: {_amount(it.peer)}" if it.peer else "",
        "" if it.ratio is None else f"{number(it.ratio)} ×",
        "".join(targets),
        {True: "yes", False: "**no**", None: ""}[it.met],
    ]


def _detail_rows(comparisons: Iterable[Comparison]) -> Iterator[list[str | float]]:
    """A row for each figure that a load tool gave, where it first appears."""
    shown: list[Sequence[Run]] = []
    for work, side in ((it.work, side) for it in comparisons for side in (it.ours, it.peer)):
        if side and side.loads and side.runs not in shown:
            shown.append(side.runs)
            values = [each.value for each in side.runs]
            yield [
                work,
                side.who,
                _amount(side),
                f"{number(min(values))} to {number(max(values))}",
                median(load.answers / load.seconds for load in side.loads),
                median(load.p50_ms for load in side.loads),
                median(load.p99_ms for load in side.loads),
            ]


def _amount(figure: Figure) -> str:
    return f"{number(figure.value)}{'' if figure.unit.startswith('/') else ' '}{figure.unit}"


def _table(columns: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    cells = ([cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *cells])
