"""`moid serve` with its default settings, and stores filled by `moid import`."""

import json
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig import naptr, records, web
from rig.bench import Bench
from rig.process import HOST, Cores, Process, free_port, require, run, running

# It stands in NAPTR records, which must not change with the port.
_PUBLIC_URL = "https://moid.example.org"
_MEMBER = "NMIC"
_INDEXING_SECONDS = 3600


@dataclass
class Import:
    seconds: float
    first_start_seconds: float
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
    idle_after_seconds: float = 0

    def admin(self, *arguments: str | Path) -> str:
        session = ["--server", f"http://{HOST}:{self.grpc}", "--token-file", str(self.data / "admin.token")]
        return run([self.bench.moid, *arguments, *session], self.bench.log(f"moid-{arguments[0]}"))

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

    def wait_for_indexer(self) -> float:
        """Gives the seconds until the search index has reached the log's end, and its merges are over too."""
        started = time.monotonic()
        while True:
            before = self.process.cpu_seconds()
            time.sleep(0.5)
            is_level = b"\nmoid_search_lag_entries 0\n" in web.get(self.http, "metrics").body
            if is_level and self.process.cpu_seconds() - before < 0.03:
                return time.monotonic() - started
            require(time.monotonic() - started < _INDEXING_SECONDS, "the search indexer never came to rest")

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
    and if `indexed`, is handed over once its search indexer is idle.
    """
    grpc, http, dns = free_port(), free_port(), free_port()
    faces = [f"--grpc={HOST}:{grpc}", f"--http={HOST}:{http}", f"--dns={HOST}:{dns}", f"--public-url={_PUBLIC_URL}"]
    faces += [f"--peer={HOST}:0", *flags]
    with running(
        [bench.moid, "serve", "--data", store / "data", *faces], bench.log(f"serve-{store.name}"), cores=cores
    ) as process:
        seconds = process.wait_until(lambda: count == 0 or naptr.is_answering(dns, count - 1))
        process.wait_until(lambda: web.get(http, "readyz").status == 200)
        node = Node(bench, process, store / "data", grpc, http, dns, seconds)
        node.idle_after_seconds = node.wait_for_indexer() if indexed else 0
        yield node


def imported(bench: Bench, *, afresh: bool = False, indexed: bool = True) -> Path:
    """The store of the benchmark's records."""

    def fill(store: Path) -> None:
        file = records.json_file(bench)
        with serve(bench, store, 0) as node:
            seconds = node.import_file(file, bench.records)
        with serve(bench, store, bench.records, indexed=indexed) as node:
            node.check_records(bench.records)
        imports.append(Import(seconds, node.start_seconds, node.idle_after_seconds))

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
