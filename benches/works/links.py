"""The link checker. It gets a store of its own, in which every URL is that of a server which this module runs."""

import json
import selectors
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rig import records
from rig.bench import Bench
from rig.figures import Table
from rig.process import require
from servers import moid

_HOSTS = [f"127.0.0.{number}" for number in range(1, 9)]
_GONE_EVERY = 100
_LONGEST_SECONDS = 3600


def links(bench: Bench) -> Iterator[Table]:
    """The link checker with no pauses, on eight servers on loopback: its rate, its memory, and the time of a list."""
    flags = ["--check-links", "--check-links-pause-ms=0", *(f"--check-links-allow={host}" for host in _HOSTS)]
    gone = len(range(0, bench.records, _GONE_EVERY))
    with _sites() as sites, bench.scratch("links") as store:
        file = records.write(store / "records.jsonl", (_record(number, sites) for number in range(bench.records)))
        with moid.serve(bench, store, 0) as node:
            node.import_file(file, bench.records)
            node.wait_for_rest()
        with moid.serve(bench, store, 0) as node:
            without = node.process.resident_bytes()
        with moid.serve(bench, store, 0, flags=flags, indexed=False) as node:
            started, most = time.monotonic(), 0.0
            while not node.metric("moid_link_requests_total") >= bench.records + gone:
                require(time.monotonic() - started < _LONGEST_SECONDS, "the checker never finished")
                most = max(most, node.process.resident_bytes())
                time.sleep(0.1)
            rate = bench.records / (time.monotonic() - started)
            # The last visit may still be under way.
            time.sleep(0.5)
            started = time.monotonic()
            listed = node.admin("links", "list", records.PREFIX, "--json")
            listing = time.monotonic() - started
            failing = listed.count('"status":"failing"')
            require(failing == gone, f"{failing} links are failing, and not {gone}")
            files = sum(path.stat().st_size for path in (node.data / "links").iterdir())
    yield Table(
        "Checking every record's link.",
        ["links/s", "memory without the checker, MB", "most with it, MB", "results, MB", "listing the failures, s"],
        [[rate, without / 1e6, most / 1e6, files / 1e6, listing]],
    )


def _record(number: int, sites: list[str]) -> str:
    url = f"{sites[number % len(sites)]}/{'data' if number % _GONE_EVERY else 'gone'}/{number}"
    return json.dumps({"moid": records.moid(number), "urls": [url], "metadata": {"title": [records.title(number)]}})


@contextmanager
def _sites() -> Iterator[list[str]]:
    with ExitStack() as stack:
        selector, stop = stack.enter_context(selectors.DefaultSelector()), threading.Event()
        listeners = [stack.enter_context(socket.create_server((host, 0))) for host in _HOSTS]
        for listener in listeners:
            selector.register(listener, selectors.EVENT_READ, listener)
        thread = threading.Thread(target=_answer, args=(selector, stop))
        thread.start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        yield ["http://{}:{}".format(*listener.getsockname()) for listener in listeners]


def _answer(selector: selectors.BaseSelector, stop: threading.Event) -> None:
    while not stop.is_set():
        for key, _ in selector.select(0.1):
            connection, _ = key.data.accept()
            with connection:
                status = b"404 Not Found" if b" /gone/" in connection.recv(4096) else b"200 OK"
                connection.sendall(b"HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n" % status)
