"""Proofs and checkpoints over HTTP, one request at a time, with every core open to the node."""

import random
import time
from collections.abc import Iterator

from rig import records, web
from rig.bench import Bench
from rig.figures import Table
from rig.process import require, run
from servers import moid

_REQUESTS = 500
_VERIFIED = 20


def proofs(bench: Bench) -> Iterator[Table]:
    """The size of proofs and the time to make them, at a node that is its own root."""
    draw = random.Random(0).randrange
    numbers = [draw(bench.records) for _ in range(_REQUESTS)]
    with moid.serve(bench, moid.imported(bench), bench.records) as node, bench.scratch("proofs") as folder:
        size = int(_timed(node, "checkpoint")[1].split(b"\n")[1])
        made = [_timed(node, f"api/v1/records/{records.moid(it)}/proof") for it in numbers]
        consistency = [_timed(node, f"api/v1/consistency?from={1 + draw(size)}&to={size}") for _ in numbers]
        node.admin("node", "anchor", "--out", folder / "anchor")
        for number, (_, proof) in list(zip(numbers, made, strict=True))[:_VERIFIED]:
            (folder / "proof").write_bytes(proof)
            shown = run(
                [bench.moid, "verify", folder / "proof", "--trust", folder / "anchor"], bench.log("moid-verify")
            )
            require(records.title(number) in shown, f"the proof of {records.moid(number)} shows {shown}")
    rows = [
        _row("the proof of a record", made, max(len(proof) - _open_part_bytes(proof) for _, proof in made)),
        _row("a consistency proof", consistency, max(len(answer) for _, answer in consistency)),
    ]
    yield Table(
        f"Proofs in a log of {size:,} entries (target: under 4 KB beyond the record and 10 ms, at ten million).",
        ["request", "requests", "p50, ms", "p99, ms", "most bytes beyond the record"],
        rows,
    )


def _timed(node: moid.Node, path: str) -> tuple[float, bytes]:
    started = time.monotonic()
    response = web.get(node.http, path)
    ms = 1e3 * (time.monotonic() - started)
    require(response.status == 200, f"moid answered {path} with {response}")
    return ms, response.body


def _row(kind: str, answers: list[tuple[float, bytes]], most_bytes: int) -> list[str | float]:
    ms = sorted(ms for ms, _ in answers)
    return [kind, len(ms), ms[len(ms) // 2], ms[len(ms) * 99 // 100], most_bytes]


def _open_part_bytes(proof: bytes) -> int:
    """The length of `entry.open`; see proto/asn1/proof.asn1."""
    _, after_purpose = _first_value(_first_value(proof)[0])
    _, after_header = _first_value(_first_value(after_purpose)[0])
    return len(_first_value(after_header)[0])


def _first_value(der: bytes) -> tuple[bytes, bytes]:
    """The content of the first value, and what follows that value."""
    start = 2 if der[1] < 0x80 else 2 + der[1] - 0x80
    end = start + (der[1] if der[1] < 0x80 else int.from_bytes(der[2:start], "big"))
    return der[start:end], der[end:]
