"""`moid serve` with its default settings, and stores filled by `moid import`."""

import json
import math
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig import naptr, records, web
from rig.bench import Bench
from rig.process import HOST, Command, Cores, Process, free_port, require, run, running

# It stands in NAPTR records, which must not change with the port.
_PUBLIC_URL = "https://moid.example.org"
_MEMBER = "NMIC"
_INDEXING_SECONDS = 3600


@dataclass
class Import:
    seconds: float
    # After the import's end. Both are zero unless it was waited for.
    metadata_seconds: float
    indexing_seconds: float


# Every import of the benchmark's records by this process. They take long, so works share them.
imports: list[Import] = []


@dataclass
class Node:
    bench: Bench
    process: Process
    data: Path
    grpc: int
    http: int
    dns: int
    start_seconds: float

    def command(self, *arguments: str | Path) -> Command:
        session = ["--server", f"http://{HOST}:{self.grpc}", "--token-file", str(self.data / "admin.token")]
        return [self.bench.moid, *arguments, *session]

    def admin(self, *arguments: str | Path) -> str:
        return run(self.command(*arguments), self.bench.log(f"moid-{arguments[0]}"))

    def metric(self, name: str) -> float:
        """The value of the first series of this name."""
        found = re.search(rf"^{name}(?:{{.*}})? (\S+)$", web.get(self.http, "metrics").body.decode(), re.MULTILINE)
        return float(found[1]) if found else math.nan

    def disk_bytes(self) -> int:
        return sum(512 * path.stat().st_blocks for path in self.data.rglob("*"))

    def import_file(self, file: Path, count: int) -> float:
        """Gives the seconds that the command took."""
        os.sync()
        started = time.monotonic()
        output = self.admin("import", file, "--under", records.PREFIX)
        seconds = time.monotonic() - started
        require(
            f"\n{count} created, 0 updated" in f"\n{output}", f"the import did not create {count} records:\n{output}"
        )
        return seconds

    def wait_for_rest(self) -> tuple[float, float]:
        """Waits until nothing runs in the background. Gives the seconds that sled and the search index took to reach
        the log's end.
        """
        started, metadata, search = time.monotonic(), 0.0, 0.0
        while True:
            before = self.process.cpu_seconds()
            time.sleep(0.5)
            seconds = time.monotonic() - started
            if not metadata and self.metric("moid_metadata_position") == self.metric("moid_log_position"):
                metadata = seconds
            if not search and self.metric("moid_search_lag_entries") == 0:
                search = seconds
            if metadata and search and self.process.cpu_seconds() - before < 0.03:
                return metadata, search
            require(seconds < _INDEXING_SECONDS, "the node never came to rest")

    def token_file(self) -> Path:
        """A token of an organisation that owns none of the imported records, and so reads them redacted."""
        path = self.data.with_name("member.token")
        if not path.exists():
            self.admin("org", "add", _MEMBER, "--name", "示例单位")
            made = self.admin("token", "create", "--org", _MEMBER, "--write", records.PREFIX, "--json")
            path.write_text(json.loads(made)["secret"], encoding="utf-8")
        return path

    def check_records(self, count: int) -> None:
        """A sample must read back with its text, and without the contact's telephone number."""
        for number in records.sample(count):
            response = web.get(self.http, f"api/v1/records/{records.moid(number)}")
            require(response.status == 200, f"moid answered {records.moid(number)} with {response}")
            record = json.loads(response.body)
            is_right = record["metadata"]["title"] == [records.title(number)] and record["urls"] == [
                records.url(number)
            ]
            is_redacted = "contact.phone" in record["redacted"] and records.PHONE.encode() not in response.body
            require(is_right and is_redacted, f"moid gave a wrong record: {record}")


@contextmanager
def serve(
    bench: Bench, store: Path, count: int, cores: Cores = (), flags: Sequence[str] = (), *, indexed: bool = True
) -> Iterator[Node]:
    """A node on a store of `count` records. It has started once it gives the right answer for the last of them,
    and if `indexed`, is handed over once it is at rest.
    """
    grpc, http, dns = free_port(), free_port(), free_port()
    faces = [f"--grpc={HOST}:{grpc}", f"--http={HOST}:{http}", f"--dns={HOST}:{dns}", f"--public-url={_PUBLIC_URL}"]
    faces += [f"--peer={HOST}:0", *flags]
    with running(
        [bench.moid, "serve", "--data", store / "data", *faces], bench.log(f"serve-{store.name}"), cores=cores
    ) as process:
        seconds = process.wait_until(lambda: count == 0 or naptr.is_answering(dns, count - 1))
        process.wait_until(lambda: web.get(http, "readyz?for=reads").status == 200)
        node = Node(bench, process, store / "data", grpc, http, dns, seconds)
        if indexed:
            node.wait_for_rest()
        yield node


def imported(bench: Bench, *, afresh: bool = False, indexed: bool = True) -> Path:
    """The store of the benchmark's records."""

    def fill(store: Path) -> None:
        file = records.json_file(bench)
        with serve(bench, store, 0) as node:
            seconds = node.import_file(file, bench.records)
            imports.append(Import(seconds, *(node.wait_for_rest() if indexed else (0, 0))))
            node.check_records(bench.records)

    return bench.kept("moid", fill, afresh=afresh)


@contextmanager
def reading(bench: Bench) -> Iterator[Node]:
    """A node with the benchmark's records, on the server's core."""
    with serve(bench, imported(bench), bench.records, bench.server_core) as node:
        yield node


@contextmanager
def copied(bench: Bench) -> Iterator[Path]:
    """A copy of the store to write to, so that the kept one stays at its size."""
    with bench.scratch("moid") as store:
        shutil.copytree(imported(bench) / "data", store / "data")
        os.sync()
        yield store
