"""What the benchmarks share: timing, peak memory, and a table of figures beside their targets.

A real server comes from ``tests.support.server``.
"""

import gc
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self


def best_of(
    run: Callable[[], object],
    repeats: int = 3,
    *,
    setup: Callable[[], object] | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> float:
    """Return the shortest of several runs [s]. ``setup`` runs before each and is not timed.

    For work inside this process, ``clock=time.process_time`` is steadier on a busy machine.
    """
    times = []
    for _ in range(repeats):
        if setup:
            setup()
        gc.collect()
        start = clock()
        run()
        times.append(clock() - start)
    return min(times)


def peer_python(name: str, packages: list[str]) -> Path:
    """Return the Python of a peer's own virtual environment, which is made once in the user's cache."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pvassay" / name
    python, marker = folder / "bin" / "python", folder / "installed"
    if not marker.exists() or marker.read_text() != str(packages):
        print(f"Installing {' '.join(packages)} in {folder}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        marker.write_text(str(packages))
    return python


def _process_tree(root: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):  # the process ended meanwhile
            parent = int(stat.read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(stat.parent.name))
    tree = [root]
    for pid in tree:
        tree.extend(children.get(pid, ()))
    return tree


def _resident_mb(pids: list[int]) -> float:
    pages = 0
    for pid in pids:
        with suppress(OSError, IndexError):
            pages += int(Path(f"/proc/{pid}/statm").read_bytes().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


class PeakMemory:
    """Watch the summed resident memory of a process (this one by default) and its descendants. Linux only.

    It is sampled every 10 ms, so a shorter peak can be missed; shared pages count once per process::

        with PeakMemory(server.process.pid) as memory:
            upload()
        print(memory.peak_mb, memory.growth_mb)
    """

    def __init__(self, pid: int | None = None) -> None:
        self.pid = pid or os.getpid()
        self.start_mb = self.peak_mb = 0.0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self.start_mb = self.peak_mb = _resident_mb(_process_tree(self.pid))
        if not self.start_mb:
            raise RuntimeError(
                f"Cannot read the memory of process {self.pid}: it ended, or this is not Linux."
            )
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self.peak_mb = max(self.peak_mb, _resident_mb(_process_tree(self.pid)))

    @property
    def growth_mb(self) -> float:
        """How far the peak was above the start."""
        return self.peak_mb - self.start_mb

    def _watch(self) -> None:
        while not self._done.is_set():
            pids = _process_tree(self.pid)
            for _ in range(20):
                self.peak_mb = max(self.peak_mb, _resident_mb(pids))
                if self._done.wait(0.01):
                    return


class Results:
    """Figures beside their targets, printed as a Markdown table when the block ends::

    with Results("Upload") as results:
        results.add("Time against pandas.read_csv", ours / peer, "×", at_most=3)
    """

    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: list[tuple[str, str, str, str]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        print(self, flush=True)

    def add(
        self,
        name: str,
        value: float,
        unit: str = "",
        *,
        at_most: float | None = None,
        at_least: float | None = None,
    ) -> None:
        """Record a figure. A missed target is marked but raises nothing, since machines differ."""
        limits = [(sign, limit) for sign, limit in (("≥", at_least), ("≤", at_most)) if limit is not None]
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        target = ", ".join(f"{sign} {_figure(limit, unit)}" for sign, limit in limits)
        self.rows.append((name, _figure(value, unit), target, ("met" if met else "MISSED") if limits else ""))

    def __str__(self) -> str:
        table = [(self.title, "Measured", "Target", "Result"), *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in table]
        lines.insert(1, ["-" * width for width in widths])
        return "".join(f"\n| {' | '.join(line)} |" for line in lines)


def _figure(value: float, unit: str) -> str:
    return f"{value:{',.0f' if abs(value) >= 100 else '.3g'}} {unit}".strip()
