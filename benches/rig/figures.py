"""What is measured, and how runs become figures and ratios."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from rig.bench import Bench, note
from rig.process import Process, require

PER_CPU_SECOND = "/CPU s"
PER_SECOND = "/s"


@dataclass(frozen=True)
class Load:
    """One run of a load tool, in which no request failed."""

    answers: int
    seconds: float
    p50_ms: float = math.nan
    p99_ms: float = math.nan


@dataclass(frozen=True)
class Run:
    value: float
    load: Load | None = None


@dataclass(frozen=True)
class Figure:
    who: str
    unit: str
    runs: Sequence[Run]

    @property
    def value(self) -> float:
        return median(run.value for run in self.runs)

    @property
    def loads(self) -> list[Load]:
        return [run.load for run in self.runs if run.load]

    @property
    def answers(self) -> int:
        return sum(load.answers for load in self.loads)


@dataclass(frozen=True)
class Comparison:
    work: str
    ours: Figure
    peer: Figure | None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.ours.value / self.peer.value if self.peer else None

    @property
    def met(self) -> bool | None:
        if self.ratio is not None and self.at_least is not None:
            return self.ratio >= self.at_least
        if self.ratio is not None and self.at_most is not None:
            return self.ratio <= self.at_most
        return None


@dataclass(frozen=True)
class Table:
    """Figures that stand beside no peer."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float]]


Result = Comparison | Table


def load_of(answers: int, seconds: float, latencies_ms: Iterable[float]) -> Load:
    ordered = sorted(latencies_ms)
    require(ordered, "a load run got no answer")
    return Load(answers, seconds, ordered[len(ordered) // 2], ordered[len(ordered) * 99 // 100])


def figure(who: str, unit: str, runs: Iterable[Run]) -> Figure:
    made = Figure(who, unit, list(runs))
    note(f"{who}: {', '.join(number(run.value) for run in made.runs)} {unit}")
    return made


def reads(
    bench: Bench,
    who: str,
    servers: Sequence[Process],
    load: Callable[[], Load],
    latency: Callable[[], Load] | None = None,
) -> Figure:
    """Answers for each second of the servers' CPU time, with all of them on the server's core.

    `latency` is for a tool that timing slows down: it follows each run, and gives only the percentiles.
    """

    def once() -> Run:
        before = sum(server.cpu_seconds() for server in servers)
        done = load()
        spent = sum(server.cpu_seconds() for server in servers) - before
        require(spent > 0, f"{who} used too little CPU time to measure; give more --seconds")
        timed = latency() if latency else done
        return Run(done.answers / spent, replace(done, p50_ms=timed.p50_ms, p99_ms=timed.p99_ms))

    for server in servers:
        server.pin(bench.server_core)
    return figure(who, PER_CPU_SECOND, (once() for _ in range(bench.runs)))


def writes(bench: Bench, who: str, load: Callable[[], Load]) -> Figure:
    """Answers for each second on the clock, because a write waits for the disk."""
    loads = (load() for _ in range(bench.runs))
    return figure(who, PER_SECOND, (Run(done.answers / done.seconds, done) for done in loads))


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or isinstance(value, int) else f"{value:.3g}"
