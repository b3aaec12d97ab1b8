"""`make bench`: measures each part beside its peer, and prints the table of docs/performance.md.

The exit status is 1 if a row could not be measured. A missed target is a figure like any other.
"""

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import Row, UnavailableError

Part = Callable[[Path], Iterable[Row]]

PARTS = ("replay", "simulation", "dispatch", "petri", "layouts", "national")
_ON_REQUEST = ("displib", "year")
_HEADINGS = ("Work", "tadvisor", "Beside", "Result", "Target")


def print_table(parts: Mapping[str, Part]) -> bool:
    """Each row as soon as it is known. Returns whether all could be measured."""
    _print_cells(_HEADINGS)
    print("|---" * len(_HEADINGS) + "|")
    verdicts, absent = [], []
    for name, rows in parts.items():
        with tempfile.TemporaryDirectory(prefix="tadvisor-bench-") as folder:
            try:
                for row in rows(Path(folder)):
                    verdict = {None: "", True: ": met", False: ": **missed**"}[row.is_met]
                    _print_cells((row.work, row.ours, row.beside, row.result, row.target + verdict))
                    verdicts.append(row.is_met)
            except UnavailableError as error:
                absent.append(f"Not measured, in {name}: {error}.")
    print(f"\nTargets: {verdicts.count(True)} met, {verdicts.count(False)} missed.", *absent, sep="\n")
    return not absent


def _print_cells(cells: Iterable[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine())
    return f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def main() -> None:
    known = (*PARTS, *_ON_REQUEST)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(known)}; by default all but the last two")
    parser.add_argument("--whole-day", action="store_true", help="run the national part for a day, not its busy hours")
    parser.add_argument("--seconds", type=float, default=10, help="for each instance of the displib part")
    given = parser.parse_args()
    names = given.parts or PARTS
    if unknown := [name for name in names if name not in known]:
        parser.error(f"{unknown[0]} is no part. Choose from {', '.join(known)}.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile the project anew
    print(f"{_machine()}\n")
    parts = {name: import_module(f"benchmarks.{name}").rows for name in names}
    if given.whole_day and "national" in parts:
        parts["national"] = partial(parts["national"], whole_day=True)
    if "displib" in parts:
        parts["displib"] = partial(parts["displib"], seconds=given.seconds)
    sys.exit(0 if print_table(parts) else 1)


if __name__ == "__main__":
    main()
