"""A single etcd, which holds each record's JSON under its MOID."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig import loads, records, web
from rig.bench import Bench
from rig.process import HOST, Cores, Process, free_port, program, running

_PUTS_IN_TRANSACTION = 1000


@dataclass
class Etcd:
    process: Process
    port: int


@contextmanager
def reading(bench: Bench) -> Iterator[Etcd]:
    """An etcd with the benchmark's records, on the server's core."""

    def fill(folder: Path) -> None:
        options = (
            "--values",
            records.json_file(bench),
            "--batch",
            _PUTS_IN_TRANSACTION,
            "--connections",
            1,
            "--streams",
            4,
        )
        with _serve(bench, folder, ()) as etcd:
            loads.grpc(bench, etcd.port, "etcd-put", records.moid_file(bench), *options)

    with _serve(bench, bench.kept("etcd", fill), bench.server_core) as etcd:
        yield etcd


@contextmanager
def _serve(bench: Bench, folder: Path, cores: Cores) -> Iterator[Etcd]:
    port, peer_url = free_port(), f"http://{HOST}:{free_port()}"
    settings = {
        "data-dir": folder / "data",
        "listen-client-urls": f"http://{HOST}:{port}",
        "advertise-client-urls": f"http://{HOST}:{port}",
        "listen-peer-urls": peer_url,
        "initial-advertise-peer-urls": peer_url,
        "initial-cluster": f"default={peer_url}",
        "max-txn-ops": _PUTS_IN_TRANSACTION,
        "quota-backend-bytes": 64 << 30,
        # Otherwise a start would replay all the large transactions, and keep them in memory.
        "snapshot-count": 20,
    }
    command = [program("etcd", "etcd-server"), *(f"--{name}={value}" for name, value in settings.items())]
    with running(command, bench.log("etcd"), cores=cores) as process:
        process.wait_until(lambda: web.get(port, "health").status == 200)
        yield Etcd(process, port)
