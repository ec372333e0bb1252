"""A new PostgreSQL cluster with its default, durable settings, and the cost of one insert into it."""

import os
import pwd
import secrets
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rig import figures, records
from rig.bench import Bench, note
from rig.figures import Figure, Load
from rig.loads import WRITERS
from rig.process import HOST, Process, free_port, program, require, run, running

ROLE = DATABASE = "postgres"
_INSERT = (
    f"\\set n random(1, 1000000000000000000)\nINSERT INTO records VALUES ('{records.PREFIX}.NEW.' || :n, :record);"
)


@dataclass
class Postgres:
    bench: Bench
    process: Process
    port: int
    password: str

    def client(self, name: str, *arguments: str | int | Path) -> str:
        env = {
            "PGHOST": HOST,
            "PGPORT": str(self.port),
            "PGUSER": ROLE,
            "PGDATABASE": DATABASE,
            "PGPASSWORD": self.password,
        }
        return run([_program(name), *arguments], self.bench.log(name), env=env)

    def sql(self, statement: str) -> str:
        return self.client("psql", "--no-psqlrc", "--no-align", "--tuples-only", "--command", statement).strip()


@contextmanager
def serve(bench: Bench) -> Iterator[Postgres]:
    port, password = free_port(), secrets.token_hex()
    # PostgreSQL refuses to run as root.
    user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
    with bench.scratch("postgres") as folder:
        folder.chmod(0o700)
        password_file = records.write(folder / "password", [password])
        if user:
            closed = [str(parent) for parent in folder.parents if not parent.stat().st_mode & 0o001]
            require(
                not closed,
                f"PostgreSQL runs as {user.pw_name}, who cannot enter {' or '.join(closed)}; give another --work",
            )
            for path in (folder, password_file):
                shutil.chown(path, user.pw_uid, user.pw_gid)
        data = f"--pgdata={folder / 'data'}"
        initdb = [
            _program("initdb"),
            data,
            "--no-sync",
            "--auth=scram-sha-256",
            f"--pwfile={password_file}",
            "-U",
            ROLE,
        ]
        run(initdb, bench.log("initdb"), user=user)
        command = [_program("postgres"), "-D", str(folder / "data"), "-h", HOST, "-p", str(port), "-k", ""]
        with running(command, bench.log("postgres"), user=user, stop=signal.SIGINT) as process:
            process.wait_until(lambda: "ready to accept connections" in process.output())
            yield Postgres(bench, process, port, password)


@cache
def inserts(bench: Bench) -> Figure | None:
    """Transactions of one prepared insert, into a table that holds the benchmark's records under their MOIDs."""
    if not bench.peers:
        return None
    with serve(bench) as postgres, bench.scratch("pgbench") as folder:
        note("filling PostgreSQL")
        rows = records.write(
            folder / "rows", (f"{records.moid(n)}\t{records.as_json(n)}" for n in range(bench.records))
        )
        postgres.sql('CREATE TABLE records (moid text COLLATE "C", record text NOT NULL)')
        postgres.sql("\\copy records FROM '{}'".format(str(rows).replace("'", "''")))
        postgres.sql("ALTER TABLE records ADD PRIMARY KEY (moid)")
        postgres.sql("VACUUM ANALYZE records")
        postgres.sql("CHECKPOINT")
        rows.unlink()
        os.sync()
        figure = figures.writes(bench, "PostgreSQL", lambda: _pgbench(postgres, folder))
        expected = bench.records + figure.answers
        require(
            int(postgres.sql("SELECT count(*) FROM records")) == expected,
            f"PostgreSQL does not hold the {expected} rows that it acknowledged",
        )
        return figure


def _pgbench(postgres: Postgres, folder: Path) -> Load:
    script = records.write(folder / "insert.sql", [_INSERT])
    output = postgres.client(
        "pgbench",
        *(
            "--no-vacuum",
            "--protocol=prepared",
            "--client",
            WRITERS,
            "--time",
            postgres.bench.seconds,
            "--file",
            script,
        ),
        *("--define", f"record={records.as_json(0)}", "--log", "--log-prefix", folder / "latency"),
    )
    latencies_ms: list[float] = []
    for log in folder.glob("latency.*"):
        latencies_ms += (int(line.split()[2]) / 1000 for line in log.read_text(encoding="utf-8").splitlines())
        log.unlink()
    # pgbench's own rate leaves out the time that it took to connect.
    rate = float(output.partition("\ntps = ")[2].split()[0])
    return figures.load_of(len(latencies_ms), len(latencies_ms) / rate, latencies_ms)


def _program(name: str) -> str:
    # Debian keeps the server's programs off the path.
    return program(name, "postgresql", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
