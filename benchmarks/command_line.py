"""How soon the command answers, beside an interpreter that does nothing."""

import subprocess
import sys

from benchmarks._harness import Results, best_of


def _seconds(*arguments: str) -> float:
    return best_of(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 9)


def main() -> None:
    bare, whole = _seconds("-c", "pass"), _seconds("-m", "pvassay_cli", "--help")
    longest = _seconds("-m", "pvassay_cli", "forecast", "--help")
    with Results("Command line") as results:
        results.add("pvassay --help", whole, "s", at_most=0.5)
        results.add("That, against an empty Python program", whole / bare, "×")
        results.add("pvassay forecast --help", longest, "s", at_most=0.5)


if __name__ == "__main__":
    main()
