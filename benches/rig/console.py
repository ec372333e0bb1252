"""A browser that is signed in to the console of a node on loopback."""

import re
from contextlib import closing
from html import unescape
from http.client import HTTPConnection
from urllib.parse import urlencode

from rig.process import HOST, require

_SIGN_IN = "/console/sign-in"


class Console:
    def __init__(self, port: int, token: str) -> None:
        """Signs in through the form that takes a token."""
        self._port = port
        self._cookies: dict[str, str] = {}
        forms = self._request("GET", _SIGN_IN)[1].split("<form")
        form = next((form.split("</form>")[0] for form in forms if 'name="token"' in form), "")
        action = re.search(r'action="([^"]*)"', form.split(">")[0])
        hidden = re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', form)
        body = urlencode({name: unescape(value) for name, value in hidden} | {"token": token})
        status, page = self._request("POST", unescape(action[1]) if action else _SIGN_IN, body)
        require(status == 303, f"signing in was answered with {status}: {page}")

    def get(self, path: str) -> str:
        status, page = self._request("GET", path)
        require(status == 200, f"{path} was answered with {status}: {page}")
        return page

    def _request(self, method: str, path: str, body: str | None = None) -> tuple[int, str]:
        headers = {"Accept": "text/html", "Content-Type": "application/x-www-form-urlencoded"}
        headers["Cookie"] = "; ".join(f"{name}={value}" for name, value in self._cookies.items())
        with closing(HTTPConnection(HOST, self._port, timeout=60)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            for cookie in response.headers.get_all("Set-Cookie") or []:
                name, _, value = cookie.split(";")[0].partition("=")
                self._cookies[name] = value
            return response.status, response.read().decode(errors="replace")
