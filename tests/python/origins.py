"""Calls a node from pages of two other origins, of which its settings name one.

Usage: origins.py NODE_URL NAMED_PORT MOID TOKEN. Both pages are on the node's host, so the browser sends its cookie.
"""

import json
import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from browser import Browser

PHONE = "13800001234"
FETCH = """
return fetch(arguments[0], arguments[1]).then(
    async answer => ({status: answer.status, headers: Object.fromEntries(answer.headers), body: await answer.text()}),
    () => null);
"""
node, named_port, moid, token = sys.argv[1:]
record = f"/api/v1/records/{moid}"
owner = {"Authorization": f"Bearer {token}"}


class Blank(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<!doctype html><title>Application</title>")

    def log_message(self, *_):
        pass


def visit(port):
    server = ThreadingHTTPServer(("127.0.0.1", port), Blank)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    browser.open(f"http://127.0.0.1:{server.server_port}/")


def fetch(path, **options):
    """`None` if the browser keeps the answer from the page."""
    return browser.run(FETCH, node + path, options)


def reads_what_is_public():
    for accept in ["application/json", "application/ld+json", "text/csv", "text/html"]:
        answer = fetch(f"/{moid}", headers={"Accept": accept})
        assert "气温" in answer["body"] and PHONE not in answer["body"], answer
    tag = fetch(record)["headers"]["etag"]
    assert fetch(record, headers={"If-None-Match": tag})["status"] == 304
    assert "attachment" in fetch(f"/{moid}?format=csv")["headers"]["content-disposition"]
    assert json.loads(fetch(f"{record}.X")["body"])["code"] == "NOT_FOUND"
    batch = {"method": "POST", "headers": {"Content-Type": "application/json"}, "body": json.dumps({"moids": [moid]})}
    assert moid in fetch("/api/v1/resolve", **batch)["body"]
    assert moid in fetch(f"/api/v1/changes?prefix={moid}&after=0")["body"]
    for path in ["/console", "/console/tokens", "/metrics"]:
        assert fetch(path) is None and fetch(path, credentials="include") is None, path


with Browser() as browser:
    browser.open(f"{node}/console")
    browser.fill("[name=token]", token)
    browser.follow("#sign-in")
    assert PHONE in fetch(f"/{moid}?format=json")["body"]
    change = {"method": "PATCH", "body": json.dumps({"metadata": {"description": "逐日"}})}

    visit(0)
    reads_what_is_public()
    example = re.search(r"```js\n(.*?)```", Path("docs/apis.md").read_text("utf-8"), re.DOTALL)[1]
    example = example.replace("https://moid.example.org", node).replace("1.2.156.416.CMA.D3.SURF.DAY", moid)
    assert browser.run(f"return (async () => {{ {example} return record.moid; }})()") == moid
    assert fetch(f"/{moid}?format=json", credentials="include") is None
    assert fetch(record, headers=owner) is None
    assert fetch(record, headers=owner, **change) is None

    visit(int(named_port))
    reads_what_is_public()
    assert PHONE not in fetch(f"/{moid}?format=json", credentials="include")["body"]
    read = fetch(record, headers=owner)
    assert PHONE in read["body"] and json.loads(read["body"])["version"] == 1
    condition = owner | {"If-Match": read["headers"]["etag"]}
    assert [fetch(record, headers=condition, **change)["status"] for _ in range(2)] == [200, 412]
    created = fetch("/api/v1/records", method="POST", headers=owner, body=json.dumps({"under": moid}))
    assert moid in created["headers"]["location"]

    # The browser logs each answer that it kept back, which is what was asked for here.
    logged = browser.call("POST", "/se/log", {"type": "browser"})
    assert all(entry["source"] == "network" or "CORS" in entry["message"] for entry in logged), logged
print("done")
