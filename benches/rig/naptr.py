"""Just enough of a DNS client to ask for NAPTR records, and to read them."""

import socket
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rig import records
from rig.process import HOST, require

_NAPTR = 35
_HEADER = 12
_WINDOW = 64
# After the ID: one question, and an OPT record that allows 1,232 bytes.
_COUNTS = struct.pack(">5H", 0, 1, 0, 0, 1)
_ENDING = struct.pack(">BHHBHHIH", 0, _NAPTR, 1, 0, 41, 1232, 0, 0)
_OPT_BYTES = 11
# A compressed owner, type, class, TTL, length, order and preference.
_FIXED = struct.Struct(">HHHIHHH")
_BEFORE_DATA = 12


class Naptr(NamedTuple):
    ttl: int
    order: int
    preference: int
    flags: str
    service: str
    expression: str


def ask(port: int, numbers: Sequence[int], timeout: float = 10) -> Iterator[list[Naptr]]:
    """The NAPTR set of each of these records, in order. It is empty where the server gave none."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(timeout)
        udp.connect((HOST, port))
        for start in range(0, len(numbers), _WINDOW):
            queries = [_query(place, number) for place, number in enumerate(numbers[start : start + _WINDOW])]
            for query in queries:
                udp.send(query)
            # Sorting puts the replies in the order of their IDs.
            for query, reply in zip(queries, sorted(udp.recv(2048) for _ in queries), strict=True):
                yield _answers(reply, len(query) - _OPT_BYTES)


def leads_to(number: int, answers: list[Naptr]) -> bool:
    expressions = {answer.service: answer.expression for answer in answers}
    is_whole = expressions.keys() == {"ORS+COID", "ORS+UINF", "ORS+RINF"}
    return is_whole and expressions["ORS+UINF"] == f"!^.*$!{records.url(number)}!"


def is_answering(port: int, number: int) -> bool:
    return leads_to(number, next(ask(port, [number], timeout=0.05)))


def checked(port: int, numbers: Sequence[int]) -> Iterator[list[Naptr]]:
    for number, answers in zip(numbers, ask(port, numbers), strict=True):
        require(leads_to(number, answers), f"wrong NAPTR records for {records.dns_name(number)}")
        yield answers


def _query(identifier: int, number: int) -> bytes:
    name = "".join([chr(len(label)) + label for label in records.dns_name(number).split(".")])
    return identifier.to_bytes(2, "big") + _COUNTS + name.encode() + _ENDING


def _answers(reply: bytes, at: int) -> list[Naptr]:
    answers = []
    text = reply.decode("latin-1")
    for _ in range(int.from_bytes(reply[6:8], "big")):
        owner, kind, _class, ttl, length, order, preference = _FIXED.unpack_from(reply, at)
        require(owner == 0xC000 | _HEADER and kind == _NAPTR, "an answer is no NAPTR record of the name asked for")
        flags = at + _FIXED.size
        service = flags + 1 + reply[flags]
        expression = service + 1 + reply[service]
        strings = text[flags + 1 : service], text[service + 1 : expression], text[expression + 1 :][: reply[expression]]
        answers.append(Naptr(ttl, order, preference, *strings))
        at += _BEFORE_DATA + length
    return answers
