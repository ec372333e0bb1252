"""The settings of one benchmark, and its work folder."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig.process import Cores

_BEGAN = time.monotonic()


def note(text: str) -> None:
    print(f"[{time.monotonic() - _BEGAN:5.0f} s] {text}", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Bench:
    folder: Path
    moid: Path
    grpc_load: Path
    records: int
    seconds: int
    runs: int
    peers: bool
    scale: tuple[int, ...]
    absent: int
    cores: Cores

    @property
    def server_core(self) -> Cores:
        return self.cores[:1]

    @property
    def load_core(self) -> Cores:
        return self.cores[-1:]

    def log(self, name: str) -> Path:
        (self.folder / "logs").mkdir(exist_ok=True)
        return self.folder / "logs" / f"{name}.log"

    def kept(self, name: str, make: Callable[[Path], object], *, afresh: bool = False) -> Path:
        """A folder that `make` fills once for this number of records. One that was left unfinished is made again."""
        folder = self.folder / f"records-{self.records}" / name
        finished = folder / "finished"
        if afresh or not finished.exists():
            note(f"making {name}")
            _empty(folder)
            make(folder)
            finished.touch()
        return folder

    @contextmanager
    def scratch(self, name: str) -> Iterator[Path]:
        folder = self.folder / f"scratch-{name}"
        _empty(folder)
        try:
            yield folder
        finally:
            shutil.rmtree(folder)


def _empty(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
