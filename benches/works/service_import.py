"""Moving the services of an earlier system in."""

import csv
import json
import time
from collections.abc import Iterator
from pathlib import Path

from rig import records
from rig.bench import Bench
from rig.figures import Result, Table
from rig.process import require
from servers import moid

_SERVICES = 820_000
# For each product, and for each user.
_SERVICES_OF_ONE = 200
_HEADINGS = (
    "服务编码",
    "用户代码",
    "用户名称",
    "产品标识",
    "开始日期",
    "截止日期",
    "用途",
    "服务类型",
    "状态",
    "撤销原因",
)


def service_import(bench: Bench) -> Iterator[Result]:
    """`moid service import` of 820,000 services, which name 4,100 products and add as many users."""
    count = min(bench.records, _SERVICES)
    products = max(2, count // _SERVICES_OF_ONE)
    rows = []
    for _ in range(bench.runs):
        with bench.scratch("service-import") as store, moid.serve(bench, store, 0) as node:
            node.import_file(records.write(store / "products.jsonl", map(records.as_json, range(products))), products)
            file = _write(store / "services.csv", count, products)
            planned = _seconds(node, f"{count} created", file, "--dry-run")
            imported = _seconds(node, f"{count} created", file)
            repeated = _seconds(node, f"{count} unchanged", file)
            last = json.loads(node.admin("service", "show", _code(count - 1), "--json"))
            require(last["user"] == _user(count - 1, products), f"the last service is wrong: {last}")
            rows.append([imported, count / imported, planned, repeated])
    yield Table(
        f"`moid service import` of {count:,} services (target: 820,000 in 120 s).",
        ["import, s", "services a second", "a dry run, s", "a second import, s"],
        rows,
    )


def _code(number: int) -> str:
    return f"{records.PREFIX}-S.{2019 + number % 6}{1 + number % 12:02}.G{number * 7_919 % 1_000_003:X}"


def _user(number: int, users: int) -> str:
    return f"USER-{number * 31 % users}"


def _write(path: Path, count: int, products: int) -> Path:
    """A sheet as a province keeps it. A service has one or two products, and one in fifty is revoked."""
    with path.open("w", encoding="utf-8", newline="") as file:
        sheet = csv.writer(file)
        sheet.writerow(_HEADINGS)
        for number in range(count):
            user, year = _user(number, products), 2019 + number % 6
            named = "；".join(records.moid((number // 3 + more) % products) for more in range(1 + number % 2))
            period = f"{year}年{1 + number % 12}月1日", f"{year + number % 20}/12/31"
            end = ("已撤销", "合同终止") if number % 50 == 0 else ("有效", "")
            sheet.writerow(
                [_code(number), user, f"示例单位 {user}", named, *period, "防灾减灾决策服务", "公益服务", *end]
            )
    return path


def _seconds(node: moid.Node, expected: str, file: Path, *flags: str) -> float:
    node.wait_for_rest()
    started = time.monotonic()
    output = node.admin("service", "import", file, "--add-organisations", *flags)
    require(expected in output, f"expected {expected}: {output}")
    return time.monotonic() - started
