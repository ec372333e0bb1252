"""Installs the Python package from the checkout and from a wheel, and tests each with the program that is named."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGE = HERE.parents[2] / "client/python"


def run(*command, **options):
    subprocess.run(command, check=True, timeout=900, **options)


def install_and_test(environment, *requirements):
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    python = environment / "bin/python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", *requirements)
    settings = {**os.environ, "MOID": str(Path(sys.argv[1]).resolve()), "PYTHONPATH": ""}
    run(python, "-m", "unittest", "discover", "--start-directory", HERE, cwd=environment, env=settings)
    return python


project = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]
workspace = tomllib.loads((PACKAGE / "../../Cargo.toml").read_text())["workspace"]
assert project["version"] == workspace["package"]["version"]

with tempfile.TemporaryDirectory() as folder:
    scratch = Path(folder)
    install_and_test(scratch / "from-checkout", PACKAGE)

    # This makes an sdist, and the wheel from that alone. It is tested with the oldest dependencies that it allows.
    run(sys.executable, "-m", "build", "--outdir", scratch, PACKAGE, stdout=subprocess.DEVNULL)
    oldest = [dependency.replace(">=", "==") for dependency in project["dependencies"]]
    python = install_and_test(scratch / "from-wheel", *scratch.glob("*.whl"), *oldest)

    # A user's type checker sees the installed types: with --strict, an ignore that is not needed is an error.
    typed = "import moid_client\ndef f(c: moid_client.Client) -> int:\n    return c.resolve('').moid  # type: ignore"
    run(sys.executable, "-m", "mypy", "--strict", "--python-executable", python, "-c", typed, cwd=scratch)
