"""Runs Schemathesis, with every check, against the description that a node on loopback serves.

Usage: api_description.py NODE_URL TOKEN KNOWN, where KNOWN has values in JSON for the parameters "moid" and "id".
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

# No schema can say which page tokens a node gave, which version is current, or what a profile allows.
ACCEPTED = ["2xx", "3xx", "401", "403", "404", "409", "410", "412", "422"]
REFUSED = ["4xx"]
# Nor that a look-up takes exactly one of its parameters.
PAGED_OR_EXCLUSIVE = ["list", "search", "usage", "find", "listDeliveries"]
# These answer a mistake with 200: in the result of its row, so that it holds up no other, or as a gateway's "no".
ANSWERING = ["importServices", "recordDeliveries", "check"]


def settings(known):
    lines = [f"[dictionaries.{name}]\nvalues = {json.dumps(values)}" for name, values in known.items()]
    lines += ["[parameters]", *(f'"path.{name}" = {{ dictionary = "{name}", probability = 0.7 }}' for name in known)]
    lines += [f"[checks.positive_data_acceptance]\nexpected-statuses = {json.dumps(ACCEPTED)}"]
    lines += [f"[checks.negative_data_rejection]\nexpected-statuses = {json.dumps(REFUSED)}"]
    lines += [f"[[operations]]\ninclude-operation-id = {json.dumps(PAGED_OR_EXCLUSIVE)}"]
    lines += [f"checks.positive_data_acceptance.expected-statuses = {json.dumps([*ACCEPTED, '400', '414'])}"]
    lines += [f"[[operations]]\ninclude-operation-id = {json.dumps(ANSWERING)}"]
    lines += [f"checks.negative_data_rejection.expected-statuses = {json.dumps([*REFUSED, '200'])}"]
    return "\n".join(lines)


def main(url, token, known):
    assert url.startswith("http://127.0.0.1:"), url
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schemathesis.toml").write_text(settings(json.loads(known)), encoding="utf-8")
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{url}/openapi.json", "--url", url]
        command += ["--checks", "all", "--seed", "617", "--max-examples", "25", "--max-redirects", "0"]
        command += ["--generation-database", "none", "--no-color"]
        command += ["--header", f"Authorization: Bearer {token}"] if token else []
        sys.exit(subprocess.run(command, cwd=folder, timeout=900, check=False).returncode)


main(*sys.argv[1:])
