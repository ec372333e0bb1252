"""Twice the load that a node can serve, from callers who never wait for an answer before they ask again."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from rig import records
from rig.bench import Bench
from rig.figures import Table
from rig.process import HOST, BenchError, require
from servers import moid

_STRETCH_SECONDS = 10
_PATIENCE_SECONDS = 60
_MOST_GROWTH_BYTES = 500e6
_STRETCHES = (0.5, 2, 2, 2, 2, 0.5, 0.5)
_OTHERS_A_SECOND = 10
_CALLERS = 16


@dataclass
class _Tally:
    served_ms: list[float] = field(default_factory=list)
    refused: int = 0

    def p99_ms(self) -> float:
        require(self.served_ms, "nothing was served in a whole stretch")
        return sorted(self.served_ms)[len(self.served_ms) * 99 // 100]


# The load, the pages, the other requests, and the bytes of memory at its end.
_Stretch = tuple[float, _Tally, _Tally, int]


def overload(bench: Bench) -> Iterator[Table]:
    """Pages of 200 records at half and at twice the rate that the node can serve, beside redirects and probes."""
    with moid.reading(bench) as node:
        try:
            capacity, stretches = asyncio.run(_run(node))
        except ExceptionGroup as failures:
            raise BenchError(f"a request failed under overload: {failures.exceptions[0]!r}") from None
    rows: list[list[str | float]] = []
    for times, pages, others, memory in stretches:
        counts = len(pages.served_ms) + pages.refused, len(pages.served_ms), pages.refused
        rows.append([f"{times:g} ×", *counts, pages.p99_ms(), others.p99_ms(), memory / 1e6])
    title = (
        f"Overload, in stretches of {_STRETCH_SECONDS} s. On one core, {capacity:,.0f} pages a second can be served."
    )
    columns = ["load", "sent", "served", "refused", "p99, ms", "p99 of redirects and probes, ms", "memory, MB"]
    yield Table(title, columns, rows)
    require(not any(others.refused for _, _, others, _ in stretches), "a redirect or a probe was refused")
    require(any(pages.refused for _, pages, _, _ in stretches), "the node never shed")
    require(not stretches[-1][1].refused, "the node did not recover")


async def _run(node: moid.Node) -> tuple[float, list[_Stretch]]:
    page = f"api/v1/records?prefix={records.PREFIX}&page_size=200"
    warm = _Tally()
    started = time.monotonic()

    async def keep_asking() -> None:
        while time.monotonic() - started < _STRETCH_SECONDS:
            await _ask(node, page, warm)

    await asyncio.gather(*(keep_asking() for _ in range(_CALLERS)))
    capacity, calm = len(warm.served_ms) / (time.monotonic() - started), node.process.resident_bytes()

    stretches: list[_Stretch] = []
    async with asyncio.TaskGroup() as requests:

        async def send(path: str, rate: float, tally: _Tally) -> None:
            began = time.monotonic()
            for sent in range(1, int(rate * _STRETCH_SECONDS) + 1):
                requests.create_task(_ask(node, path, tally))
                await asyncio.sleep(began + sent / rate - time.monotonic())

        for times in _STRETCHES:
            pages, others = _Tally(), _Tally()
            beside = (send(path, _OTHERS_A_SECOND, others) for path in ("readyz", records.moid(0)))
            await asyncio.gather(send(page, times * capacity, pages), *beside)
            memory = node.process.resident_bytes()
            require(memory < calm + _MOST_GROWTH_BYTES, f"memory grew from {calm:,} to {memory:,} bytes")
            stretches.append((times, pages, others, memory))
    return capacity, stretches


async def _ask(node: moid.Node, path: str, tally: _Tally) -> None:
    started = time.monotonic()
    async with asyncio.timeout(_PATIENCE_SECONDS):
        reader, writer = await asyncio.open_connection(HOST, node.http)
        writer.write(f"GET /{path} HTTP/1.0\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        while await reader.read(1 << 20):
            pass
        writer.close()
    if head[9:12] in (b"200", b"302"):
        tally.served_ms.append(1e3 * (time.monotonic() - started))
    else:
        require(head[9:12] == b"503" and b"retry-after: " in head, f"moid answered /{path} with {head!r}")
        tally.refused += 1
