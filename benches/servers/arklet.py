"""arklet, the Internet Archive's ARK registry, under gunicorn and on PostgreSQL.

It mints too slowly to be given every record, so it resolves those that its own write runs minted.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rig import figures, loads, records, web
from rig.bench import Bench, note
from rig.figures import Figure
from rig.process import HOST, Process, free_port, require, run, running
from servers import postgres

_PACKAGES = ["arklet==0.2.3", "gunicorn==27.0.1", "psycopg[binary]>=3.2,<4"]
# The number that the ARK scheme keeps for tests.
_NAAN = 99999
_SETTINGS = 'from arklet.entrypoints.settings import *\nDATABASES["default"]["CONN_MAX_AGE"] = 600'
_SET_UP = f"""\
import django
django.setup()
from django.core.management import call_command
from arklet.ark.models import Key, Naan
call_command("migrate", verbosity=0)
naan = Naan.objects.create(naan={_NAAN}, name="Example", url="https://ark.example.org")
print(Key.objects.create(naan=naan, active=True).key)
"""
_BODIES = 1000


@dataclass
class Figures:
    mints: Figure
    redirects: Figure


@cache
def measure(bench: Bench) -> Figures:
    with (
        postgres.serve(bench) as database,
        bench.scratch("arklet") as folder,
        _serve(bench, database, folder) as arklet,
    ):
        process, port, key = arklet
        bodies = records.write(folder / "bodies", map(_mint_body, range(_BODIES)))
        mints = figures.writes(bench, "arklet", lambda: loads.wrk_post(bench, port, "mint", bodies, key))

        rows = [row.split("|") for row in database.sql("SELECT 'ark:/' || ark, url FROM ark_ark").splitlines()]
        require(len(rows) >= mints.answers, "arklet lost what it minted")
        web.check_redirects(
            "arklet", port, ((rows[number][0], rows[number][1]) for number in records.sample(len(rows)))
        )
        paths = records.write(folder / "paths", (path for path, _ in rows))
        who = f"arklet with {len(rows):,} records"
        return Figures(
            mints, figures.reads(bench, who, [process, database.process], lambda: loads.wrk_get(bench, port, paths))
        )


def _mint_body(number: int) -> str:
    body = {"naan": _NAAN, "shoulder": "/b1", "url": records.url(number), "metadata": records.as_json(number)}
    return json.dumps(body, ensure_ascii=False)


@contextmanager
def _serve(bench: Bench, database: postgres.Postgres, folder: Path) -> Iterator[tuple[Process, int, str]]:
    """Gives the process, its port, and a key to mint with."""
    python, port = _installed(bench), free_port()
    records.write(folder / "bench_settings.py", [_SETTINGS])
    env = {
        "PYTHONPATH": str(folder),
        "DJANGO_SETTINGS_MODULE": "bench_settings",
        "ARKLET_POSTGRES_HOST": HOST,
        "ARKLET_POSTGRES_PORT": str(database.port),
        "ARKLET_POSTGRES_NAME": postgres.DATABASE,
        "ARKLET_POSTGRES_USER": postgres.ROLE,
        "ARKLET_POSTGRES_PASSWORD": database.password,
    }
    key = run([python, "-c", _SET_UP], bench.log("arklet-set-up"), env=env).split()[-1]
    options = [f"--bind={HOST}:{port}", f"--workers={len(bench.cores)}", "--preload", "--no-control-socket"]
    with running(
        [python, "-m", "gunicorn", *options, "arklet.entrypoints.wsgi"], bench.log("arklet"), env=env
    ) as process:
        process.wait_until(lambda: web.get(port, "mint").status == 405)
        yield process, port, key


def _installed(bench: Bench) -> Path:
    """The Python of a virtual environment that has arklet."""
    venv = bench.folder / "arklet-venv"
    python, installed = venv / "bin/python", venv / "installed"
    if not installed.exists() or installed.read_text(encoding="utf-8").split() != _PACKAGES:
        note("installing arklet")
        run([sys.executable, "-m", "venv", "--clear", venv], bench.log("venv"))
        run([python, "-m", "pip", "install", *_PACKAGES], bench.log("pip"))
        records.write(installed, _PACKAGES)
    return python
