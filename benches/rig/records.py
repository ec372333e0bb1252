"""Made-up records of about 700 bytes. Each follows from its number alone, so no list of them is ever held."""

import random
from collections.abc import Iterable
from pathlib import Path

from rig.bench import Bench

PREFIX = "1.2.156.416.CMA.D3"
ZONE = "cma.416.156.2.1.oid-res.org"
PHONE = "13800000000"

# Every MOID has the same length, which lets wrk draw one from a file without splitting it.
_KINDS = (("SURF", "地面"), ("UPAR", "高空"), ("RADI", "辐射"), ("OCEN", "海洋"), ("AGME", "农业"))
_PERIODS = (("HOR", "小时"), ("DAY", "逐日"), ("MON", "逐月"))
_PLACES = ("安徽", "福建", "甘肃", "广东", "贵州", "河北", "湖南", "吉林", "江苏", "青海", "云南")
_ELEMENTS = ("气温", "降水", "气压", "风速", "湿度", "日照", "蒸发")
_SAMPLE = 200


def _code(number: int) -> str:
    """Scattered like minted segments. An odd multiplier gives no two numbers the same code."""
    return f"R{number * 0x9E3779B97 & 0xFFFFFFFFF:09X}"


def moid(number: int) -> str:
    return f"{PREFIX}.{_KINDS[number % 5][0]}.{_PERIODS[number % 3][0]}.{_code(number)}"


def dns_name(number: int) -> str:
    return f"{_code(number)}.{_PERIODS[number % 3][0]}.{_KINDS[number % 5][0]}.d3.{ZONE}".lower()


def url(number: int) -> str:
    return f"https://data.example.org/datasets/{number:09}"


def title(number: int) -> str:
    return f"{_PLACES[number % 11]}省{_KINDS[number % 5][1]}{_ELEMENTS[number % 7]}{_PERIODS[number % 3][1]}数据集第{number}号"


def corner(number: int) -> tuple[int, int]:
    """The west and south of a box of five degrees."""
    return 75 + number % 59, 18 + number % 31


def with_extent(number: int) -> str:
    """The same record with a box and a period."""
    west, south = corner(number)
    box = f"westlimit={west}; southlimit={south}; eastlimit={west + 5}; northlimit={south + 5}"
    return as_json(number).replace('"type":', f'"coverage":["{box}","{1951 + number % 73}/2025"],"type":')


def as_json(number: int) -> str:
    place, element, year = _PLACES[number % 11], _ELEMENTS[number % 7], 1951 + number % 73
    return (
        f'{{"moid":"{moid(number)}","urls":["{url(number)}"],"metadata":{{"title":["{title(number)}"],'
        f'"description":["本数据集收录{place}省{number % 97 + 3}个国家级气象站自{year}年以来的{element}观测值。'
        "资料经过界限值、内部一致性和空间一致性检查，缺测与可疑数据均有标记，可用于气候监测、灾害评估和科学研究。"
        f'"],"subject":["{element}","气象观测"],"creator":["{place}示例气象中心"],"date":["{year}-01-15"],"type":["Dataset"],'
        f'"contact":[{{"organization":["{place}示例气象中心"],"name":["值班员"],"phone":["{PHONE}"],'
        '"email":["duty@example.org"]}]}}'
    )


def write(path: Path, lines: Iterable[str]) -> Path:
    with path.open("w", encoding="utf-8", buffering=1 << 20) as file:
        file.writelines(f"{line}\n" for line in lines)
    return path


def sample(records: int) -> list[int]:
    """The numbers of the records whose answers are compared in full."""
    return [0, records - 1, *random.Random(records).choices(range(records), k=_SAMPLE)]


def json_file(bench: Bench) -> Path:
    return _kept_file(bench, "records.jsonl", map(as_json, range(bench.records)))


def moid_file(bench: Bench) -> Path:
    """The MOIDs, in the order of `json_file`."""
    return _kept_file(bench, "moids.txt", map(moid, range(bench.records)))


def query_file(bench: Bench) -> Path:
    """Input for dnsperf, drawn evenly."""
    draw = random.Random(0).randrange
    return _kept_file(bench, "queries.txt", (f"{dns_name(draw(bench.records))} NAPTR" for _ in range(bench.records)))


def _kept_file(bench: Bench, name: str, lines: Iterable[str]) -> Path:
    return bench.kept(Path(name).stem, lambda folder: write(folder / name, lines)) / name
