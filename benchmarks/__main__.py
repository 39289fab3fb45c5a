"""Run every benchmark, or those named, each in a process of its own: python -m benchmarks [NAME ...]"""

import os
import platform
import subprocess
import sys
from pathlib import Path


def main(names: list[str]) -> str | None:
    """Return what went wrong, if anything. One failure does not stop the others."""
    folder = Path(__file__).parent
    known = sorted(path.stem for path in folder.glob("[!_]*.py"))
    if unknown := [name for name in names if name not in known]:
        return f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}."
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()}, {machine}")
    failed = []
    for name in names or known:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=folder.parent).returncode:
            failed.append(name)
    return f"Failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
