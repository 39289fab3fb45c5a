import subprocess
import sys

import pytest

from benchmarks._harness import PeakMemory, Results, best_of


def test_the_shortest_run_counts():
    ticks = iter([0, 5, 10, 12, 20, 29])
    assert best_of(lambda: None, 3, clock=lambda: next(ticks)) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_a_childs_memory_is_counted():
    command = [sys.executable, "-c", "held = b'x' * 100_000_000; print(flush=True); input()"]
    with (
        PeakMemory() as outer,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child,
    ):
        child.stdout.readline()
        with PeakMemory() as inner:
            pass
        child.communicate(b"\n")
    assert inner.peak_mb - outer.start_mb > 80


def test_a_missed_target_is_marked():
    results = Results("Speed")
    results.add("quick", 2, "×", at_most=3)
    results.add("slow", 2, "×", at_least=3)
    assert results.rows == [("quick", "2 ×", "≤ 3 ×", "met"), ("slow", "2 ×", "≥ 3 ×", "MISSED")]
