"""Runs each row beside its peer or floor, and prints a Markdown table.

Exits with 1 if the answers of any row disagree. A missed target is only marked, since a busy machine
can cause one.
"""

import argparse
import os
import sys
from importlib import import_module

from benchmarks import machine
from benchmarks.row import HEADINGS

# Each is a module of benchmarks.rows, in the order of the table.
GROUPS = (
    "fits",
    "plans",
    "vibration",
    "replay",
    "growth",
    "memory",
    "soak",
    "worker",
    "latency",
    "startup",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(GROUPS)}")
    chosen = parser.parse_args().groups or GROUPS
    if unknown := [name for name in chosen if name not in GROUPS]:
        parser.error(f"no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    # As the `haulwatch` command does. The peers inherit it.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

    print(machine.describe(), end="\n\n")
    _print_line(HEADINGS)
    _print_line(("---",) * len(HEADINGS))
    agreed = True
    for name in chosen:
        for row in import_module(f"benchmarks.rows.{name}").rows():
            _print_line(row.cells())
            agreed &= row.agreed
    return 0 if agreed else 1


def _print_line(cells: tuple[str, ...]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    sys.exit(main())
