"""Single HTTP requests to a server on loopback. No redirect is followed."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from http.client import HTTPConnection
from typing import NamedTuple

from rig.process import HOST, require


class Response(NamedTuple):
    status: int
    location: str | None
    body: bytes


def get(port: int, path: str, headers: Mapping[str, str] | None = None) -> Response:
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        connection.request("GET", f"/{path}", headers=headers or {})
        response = connection.getresponse()
        return Response(response.status, response.getheader("Location"), response.read())


def check_redirects(who: str, port: int, targets: Iterable[tuple[str, str]]) -> None:
    for path, url in targets:
        response = get(port, path)
        require(response[:2] == (302, url), f"{who} answered /{path} with {response}, not with a redirect to {url}")
