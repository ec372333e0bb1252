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
    return _request(port, "GET", path, None, headers or {})


def post(port: int, path: str, body: str, token: str) -> Response:
    response = _request(port, "POST", path, body.encode(), {"Authorization": f"Bearer {token}"})
    require(response.status < 300, f"/{path} was answered with {response}")
    return response


def _request(port: int, method: str, path: str, body: bytes | None, headers: Mapping[str, str]) -> Response:
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        connection.request(method, f"/{path}", body, headers)
        response = connection.getresponse()
        return Response(response.status, response.getheader("Location"), response.read())


def check_redirects(who: str, port: int, targets: Iterable[tuple[str, str]]) -> None:
    for path, url in targets:
        response = get(port, path)
        require(response[:2] == (302, url), f"{who} answered /{path} with {response}, not with a redirect to {url}")
