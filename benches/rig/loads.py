"""Drives the load tools, and reads what they print. A run in which any request failed is an error."""

import json
import random
import re
from pathlib import Path

from rig.bench import Bench
from rig.figures import Load, load_of
from rig.process import HOST, BenchError, Command, Cores, program, require, run

WRITERS = 32
_SCRIPT = Path(__file__).with_name("wrk.lua").resolve()


def dnsperf_command(port: int, queries: Path, *options: str | int) -> Command:
    return [program("dnsperf", "dnsperf"), "-s", HOST, "-p", port, "-d", queries, "-e", "-c", 4, "-q", 128, *options]


def dnsperf_answers(output: str, code: str = "NOERROR") -> int:
    """The number of answers, all of which must have this code."""
    right = re.search(rf"Queries lost: +0 .*Response codes: +{code} (\d+) \S+\n", output, re.DOTALL)
    if right is None:
        raise BenchError(f"dnsperf lost queries, or got another code than {code}:\n{output[-900:]}")
    return int(right[1])


def dnsperf_summary(output: str) -> Load:
    """It has latencies only if the run had -v, which prints one for each answer."""
    answers, seconds = dnsperf_answers(output), float(output.partition("Run time (s):")[2].split()[0])
    latencies = [1000 * float(each) for each in re.findall(r"^> NOERROR .* ([\d.]+)$", output, re.MULTILINE)]
    return load_of(answers, seconds, latencies) if latencies else Load(answers, seconds)


def dnsperf(bench: Bench, port: int, queries: Path, *options: str | int) -> Load:
    return dnsperf_summary(run(dnsperf_command(port, queries, *options), bench.log("dnsperf"), cores=bench.load_core))


def wrk_get(bench: Bench, port: int, paths: Path, connections: int = 64) -> Load:
    """Draws evenly from a file of paths that all have one length. wrk follows no redirect."""
    return _wrk(bench, port, "", ["-c", connections], [paths], bench.load_core)


def wrk_post(bench: Bench, port: int, path: str, bodies: Path, token: str) -> Load:
    return _wrk(bench, port, path, ["-c", WRITERS, "-H", f"Authorization: Bearer {token}"], [bodies, "POST"], ())


def _wrk(bench: Bench, port: int, path: str, options: Command, arguments: Command, cores: Cores) -> Load:
    command: Command = [
        *(program("wrk", "wrk"), "-t", 1, "-d", bench.seconds, "--timeout", 60, "-s", _SCRIPT, *options),
        *(f"http://{HOST}:{port}/{path}", "--", random.getrandbits(31), *arguments),
    ]
    output = run(command, bench.log("wrk"), cores=cores)
    summary = json.loads(output.splitlines()[-1])
    require(summary.pop("errors") == 0 and summary["answers"], f"wrk met errors, or got no answer:\n{output}")
    return Load(**summary)


def grpc_command(bench: Bench, port: int, work: str, file: Path, *options: str | int | Path) -> Command:
    return [bench.grpc_load, work, f"{HOST}:{port}", file, *options]


def grpc_summary(output: str) -> Load:
    return Load(**json.loads(output.splitlines()[-1]))


def grpc(bench: Bench, port: int, work: str, file: Path, *options: str | int | Path, cores: Cores = ()) -> Load:
    """The generator checks every answer, and fails at the first wrong one."""
    return grpc_summary(run(grpc_command(bench, port, work, file, *options), bench.log("grpc_load"), cores=cores))
