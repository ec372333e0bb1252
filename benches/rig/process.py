"""Starts, watches and stops other programs. None outlives the `with` block that started it."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

HOST = "127.0.0.1"
Command = Sequence[str | int | Path]
Cores = tuple[int, ...]

_START_SECONDS = 900
_STOP_SECONDS = 120
# Settings of these programs in the caller's environment would change what is measured, or where requests go.
_FOREIGN_SETTINGS = ("MOID_", "ETCD_", "ARKLET_", "GUNICORN_", "DJANGO_", "PG")
_handed_out: set[int] = set()


class BenchError(Exception):
    """The figures cannot be had, or could not be trusted."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise BenchError(complaint)


def program(name: str, package: str, *folders: Path) -> str:
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), *os.get_exec_path(), "/usr/sbin"]))
    if found is None:
        raise BenchError(f"{name} is missing; install the package {package}")
    return found


def free_port() -> int:
    """A loopback port that is free for both TCP and UDP, and was not given before."""
    for _ in range(100):
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp, suppress(OSError):
            tcp.bind((HOST, 0))
            port: int = tcp.getsockname()[1]
            udp.bind((HOST, port))
            if port not in _handed_out:
                _handed_out.add(port)
                return port
    raise BenchError(f"no port is free on {HOST}")


@dataclass
class Process:
    """A running program, whose output goes to `log`. Its measures include the processes that it started."""

    child: "subprocess.Popen[bytes]"
    log: Path
    started: float

    def wait_until(self, ready: Callable[[], object]) -> float:
        """Gives the seconds from the start until `ready` holds. A connection that fails means not yet."""
        while True:
            with suppress(ConnectionError, TimeoutError):
                if ready():
                    return time.monotonic() - self.started
            if self.child.poll() is not None:
                raise self.failure(f"ended with status {self.child.returncode}")
            if time.monotonic() - self.started > _START_SECONDS:
                raise self.failure("never became ready")
            time.sleep(0.01)

    def output(self) -> str:
        return self.log.read_text(encoding="utf-8", errors="replace")

    def finish(self) -> str:
        """Waits for a successful end, and gives the output."""
        if self.child.wait():
            raise self.failure(f"ended with status {self.child.returncode}")
        return self.output()

    def failure(self, what: str) -> BenchError:
        return BenchError(f"{self.log.stem} {what}. Its last output:\n{self.output()[-2000:]}")

    def cpu_seconds(self) -> float:
        # utime, stime, and the same of children that have ended: see proc_pid_stat(5).
        return sum(int(ticks) for stat in self._family().values() for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        return sum(int(stat[21]) for stat in self._family().values()) * os.sysconf("SC_PAGE_SIZE")

    def pin(self, cores: Cores) -> None:
        for pid in self._family():
            with suppress(ProcessLookupError, FileNotFoundError):
                for thread in Path(f"/proc/{pid}/task").iterdir():
                    os.sched_setaffinity(int(thread.name), cores)

    def _family(self) -> dict[int, list[str]]:
        """The fields of /proc/PID/stat after the name, for this process and its descendants."""
        if self.child.poll() is not None:
            raise self.failure(f"ended with status {self.child.returncode}")
        stats = {}
        for path in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                stats[int(path.name)] = (path / "stat").read_bytes().rpartition(b")")[2].decode().split()
        family = [self.child.pid]
        for parent in family:
            family.extend(pid for pid, stat in stats.items() if int(stat[1]) == parent)
        return {pid: stats[pid] for pid in family}


@contextmanager
def running(
    command: Command,
    log: Path,
    *,
    cores: Cores = (),
    env: Mapping[str, str] | None = None,
    user: pwd.struct_passwd | None = None,
    stop: signal.Signals = signal.SIGTERM,
) -> Iterator[Process]:
    """Runs a program in the folder of its log. It sees only `cores`, if given, and so sizes its threads by them."""
    pinning = [program("taskset", "util-linux"), "-c", ",".join(map(str, cores))] if cores else []
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN_SETTINGS)}
    inherited["MOID_LANG"] = "en"
    with log.open("wb") as out:
        started = time.monotonic()
        child = subprocess.Popen(
            [*pinning, *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=out,
            cwd=log.parent,
            env={**inherited, "LC_ALL": "C.UTF-8", **(env or {})},
            user=user.pw_uid if user else None,
            group=user.pw_gid if user else None,
            extra_groups=[] if user else None,
            start_new_session=True,
        )
    try:
        yield Process(child, log, started)
    finally:
        try:
            child.send_signal(stop)
            with suppress(subprocess.TimeoutExpired):
                child.wait(_STOP_SECONDS)
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
                child.wait()


def run(
    command: Command,
    log: Path,
    *,
    cores: Cores = (),
    env: Mapping[str, str] | None = None,
    user: pwd.struct_passwd | None = None,
) -> str:
    """Runs a program that must succeed, and gives its output."""
    with running(command, log, cores=cores, env=env, user=user) as process:
        return process.finish()
