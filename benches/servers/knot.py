"""Knot DNS, serving the very NAPTR records that moid gives.

moid also answers each name under `ors-dummy` and in its all-integer form. Knot is spared those copies.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig import naptr, records
from rig.bench import Bench, note
from rig.process import HOST, Process, free_port, program, running
from servers import moid

_CONFIGURATION = """\
server:
  rundir: "{folder}"
  listen: {host}@{port}
  udp-workers: 1
  tcp-workers: 1
log:
  - target: stderr
    any: warning
database:
  storage: "{folder}"
zone:
  - domain: {zone}
    file: "{file}"
    zonefile-sync: -1
    journal-content: none
"""


@dataclass
class Knot:
    process: Process
    port: int
    start_seconds: float


@contextmanager
def serve(bench: Bench) -> Iterator[Knot]:
    knotd, port, file = program("knotd", "knot"), free_port(), _zone_file(bench)
    with bench.scratch("knot") as folder:
        settings = _CONFIGURATION.format(folder=folder, host=HOST, port=port, zone=records.ZONE, file=file)
        with running([knotd, "-c", records.write(folder / "knot.conf", [settings])], bench.log("knot")) as process:
            yield Knot(process, port, process.wait_until(lambda: naptr.is_answering(port, bench.records - 1)))


def _zone_file(bench: Bench) -> Path:
    """It lies beside moid's store and ends with it, because each import draws new numbers for the arcs."""
    store = moid.imported(bench)
    if not (store / "knot.zone").exists():
        note("asking moid for every name, to make Knot's zone")
        with moid.serve(bench, store, bench.records) as node:
            records.write(store / "knot.part", _zone_lines(node.dns, bench.records)).rename(store / "knot.zone")
    return store / "knot.zone"


def _zone_lines(port: int, count: int) -> Iterator[str]:
    yield f"@ 300 SOA ns hostmaster 1 300 60 1209600 300\n@ 300 NS ns\nns 300 A {HOST}"
    for number, answers in enumerate(naptr.checked(port, range(count))):
        owner = records.dns_name(number).removesuffix(f".{records.ZONE}")
        for ttl, order, preference, flags, service, expression in answers:
            yield f'{owner} {ttl} NAPTR {order} {preference} "{flags}" "{service}" "{expression}" .'
