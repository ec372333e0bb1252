"""The console's lists and its first screen, one request at a time, with every core open to the node.

One organisation owns all the records and provides all the services. Two records in three are internal, and the
customer has a grant of a fifth of them, so that its totals depend on what it is a party to.
"""

import csv
import json
import random
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

from rig import records
from rig.bench import Bench
from rig.console import Console
from rig.figures import Table
from rig.process import require, run
from servers import moid

_OWNER, _CUSTOMER = "NMIC", "USER-0"
_GRANTED = f"{records.PREFIX}.SURF"
# For each product, and for each user.
_SERVICES_OF_ONE = 200
_ROWS = 50
_REQUESTS_OF_A_KIND = 10
_SORTS = {
    "records": ("registered", "updated", "owner", "level"),
    "services": ("application", "user", "ends", "status"),
    "tokens": ("issued", "expires", "organisation"),
    "grants": ("granted", "arc", "holder"),
    "organisations": ("added", "code"),
    "audit": ("time",),
}

# A list's filters, and the total that they must give.
Ask = tuple[dict[str, str], int]


@dataclass(frozen=True)
class _Store:
    """What the store holds. Each record and each service follows from its number."""

    records: int

    @property
    def services(self) -> int:
        return self.records * 82 // 100

    @property
    def users(self) -> int:
        return max(2, self.services // _SERVICES_OF_ONE)

    @property
    def tokens(self) -> int:
        return min(self.users, 500)

    def user(self, service: int) -> int:
        return service % self.users

    def product(self, service: int) -> int:
        return service // 3 % self.users

    def is_in_force(self, service: int) -> bool:
        return _last_year(service) > 2100 and not _is_revoked(service)


def _is_internal(record: int) -> bool:
    return record % 3 != 0


def _is_revoked(service: int) -> bool:
    return service % 47 == 1


def _last_year(service: int) -> int:
    """Long past or far ahead, so that no total depends on the day."""
    return 2020 + service % 4 if service % 7 < 4 else 2200 + service % 20


def lists(bench: Bench) -> Iterator[Table]:
    """The p95 of the console's lists, with 82 services for each 100 records, over pages, filters and orders."""
    store, draw = _Store(bench.records), random.Random(0)
    folder = bench.kept("lists", lambda folder: _fill(bench, folder, store))
    rows: list[list[str | float]] = []
    with moid.serve(bench, folder, 0) as node:
        for who, file in (("administrator", "data/admin"), ("owner", "owner"), ("customer", "customer")):
            console = Console(node.http, (folder / f"{file}.token").read_text(encoding="utf-8").strip())
            for name, asks in _asks(store, who).items():
                repeated = asks * _REQUESTS_OF_A_KIND * bench.runs
                rows.append(_row(name, who, [_time_list(console, name, ask, draw) for ask in repeated]))
            home = [_time(console, "/console")[0] for _ in range(_REQUESTS_OF_A_KIND * bench.runs)]
            rows.append(_row("the first screen", who, home))
    title = f"Lists of {store.records:,} records and {store.services:,} services. The target is a p95 under 200 ms."
    yield Table(title, ["list", "for", "requests", "p50, ms", "p95, ms", "slowest, ms"], rows)


def _asks(store: _Store, who: str) -> dict[str, list[Ask]]:
    owns, administers = who != "customer", who == "administrator"
    opened = {store.product(it) for it in range(0, store.services, store.users) if store.is_in_force(it)}
    # An imported service concerns its user only while it is in force.
    cases = [it for it in range(store.services) if owns or store.user(it) == 0 and store.is_in_force(it)]

    def of_records(is_wanted: Callable[[int], bool]) -> int:
        return sum(map(is_wanted, range(store.records)))

    def of_cases(is_wanted: Callable[[int], bool]) -> int:
        return sum(map(is_wanted, cases))

    def is_readable(record: int) -> bool:
        return owns or not _is_internal(record) or record % 5 == 0 or record in opened

    def has_rain(service: int) -> bool:
        return store.product(service) % 7 == 1 and is_readable(store.product(service))

    tokens, grants = (store.tokens + 2 if administers else 1), (store.tokens if owns else 0)
    organisations = store.users + 1 + administers if owns else 2
    acts: list[Ask] = [
        ({"kind": "Registered"}, store.records),
        ({"kind": "ServiceApproved", "first_day": "2000-01-01"}, store.services),
        ({"q": _GRANTED}, of_records(lambda it: it % 5 == 0) + store.tokens),
        ({"q": records.moid(0)}, 1),
        ({"person": _OWNER, "kind": "access"}, store.tokens),
    ]
    return {
        "records": [
            ({}, store.records),
            ({"prefix": _GRANTED}, of_records(lambda it: it % 5 == 0)),
            ({"level": "internal", "owner": _OWNER}, of_records(_is_internal)),
            ({"since": "2000-01-01"}, of_records(is_readable)),
            ({"q": "气象观测"}, of_records(is_readable)),
            ({"q": "降水", "state": "active"}, of_records(lambda it: it % 7 == 1 and is_readable(it))),
        ],
        "services": [
            ({}, len(cases)),
            ({"status": "in-force"}, of_cases(store.is_in_force)),
            ({"user": _CUSTOMER}, of_cases(lambda it: store.user(it) == 0)),
            ({"q": "示例单位"}, len(cases)),
            ({"product": records.moid(0)}, of_cases(lambda it: store.product(it) == 0)),
            ({"product": "降水"}, of_cases(has_rain)),
            ({"ends_from": "2205-01-01"}, of_cases(lambda it: _last_year(it) >= 2205)),
        ],
        "tokens": [({}, tokens), ({"status": "revoked", "q": "示例"}, 0)],
        "grants": [({}, grants), ({"q": "示例单位 surf"}, grants)],
        "organisations": [({}, organisations), ({"q": _OWNER}, 1)],
    } | ({"audit": acts} if administers else {})


def _time_list(console: Console, name: str, ask: Ask, draw: random.Random) -> float:
    """Asks for any page in any order, and checks its total and its number of rows."""
    filters, total = ask
    page = draw.randrange(max(1, -(-total // _ROWS)))
    query = filters | {"sort": draw.choice(("", "-")) + draw.choice(_SORTS[name]), "page": str(page + 1)}
    ms, html = _time(console, f"/console/{name}?{urlencode(query)}")
    said = re.search(r'data-total="(\d+)"', html)
    found = int(said[1]) if said else None, html.count('<td class="lead-cell">')
    expected = total, min(_ROWS, total - page * _ROWS)
    require(found == expected, f"the list of {name} for {query} has the total and the rows {found}, not {expected}")
    return ms


def _time(console: Console, path: str) -> tuple[float, str]:
    started = time.monotonic()
    html = console.get(path)
    return 1e3 * (time.monotonic() - started), html


def _row(name: str, who: str, times: list[float]) -> list[str | float]:
    ms = sorted(times)
    return [name, who, len(ms), ms[len(ms) // 2], ms[len(ms) * 95 // 100], ms[-1]]


def _fill(bench: Bench, folder: Path, store: _Store) -> None:
    with moid.serve(bench, folder, 0) as node:

        def token(organisation: str, *rights: str) -> str:
            return str(json.loads(node.admin("token", "create", "--org", organisation, *rights, "--json"))["secret"])

        def as_owner(*arguments: str | Path) -> str:
            return run([*node.command(*arguments)[:-1], folder / "owner.token"], bench.log("moid-lists"))

        node.admin("org", "add", _OWNER, "--name", "示例信息中心")
        (folder / "owner.token").write_text(token(_OWNER, "--write", "1.2.156.416.CMA"), encoding="utf-8")
        file = records.write(folder / "records.jsonl", map(_record, range(store.records)))
        output = as_owner("import", file, "--under", records.PREFIX)
        require(f"{store.records} created" in output, f"the records were not imported: {output}")
        file.unlink()
        output = node.admin(
            "service", "import", _write_services(file.with_suffix(".csv"), store), "--add-organisations"
        )
        require(f"{store.services} created" in output, f"the services were not imported: {output}")
        file.with_suffix(".csv").unlink()
        (folder / "customer.token").write_text(token(_CUSTOMER), encoding="utf-8")
        for user in range(store.tokens):
            as_owner("grant", _GRANTED, "--org", f"USER-{user}")
            if user > 0:
                token(f"USER-{user}")
        node.wait_for_rest()


def _record(number: int) -> str:
    return f'{{"level":"{"internal" if _is_internal(number) else "public"}",{records.as_json(number)[1:]}'


def _write_services(path: Path, store: _Store) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        sheet = csv.writer(file)
        sheet.writerow(("服务编码", "用户代码", "用户名称", "产品标识", "开始日期", "截止日期", "用途", "状态"))
        for number in range(store.services):
            code, user = f"{records.PREFIX}-S.{number % 60}.G{number:X}", f"USER-{store.user(number)}"
            terms = records.moid(store.product(number)), "2019-01-01", f"{_last_year(number)}-12-31", "防灾减灾"
            sheet.writerow([code, user, f"示例单位 {user}", *terms, "已撤销" if _is_revoked(number) else ""])
    return path
