"""How long `--help` takes, as a whole process."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from benchmarks.row import Row, at_most
from benchmarks.timing import duration, in_turns
from haulwatch.cli import COMMANDS

_HAULWATCH = str(Path(sys.executable).with_name("haulwatch"))


def rows() -> Iterator[Row]:
    calls = [(_HAULWATCH, "--help"), *((_HAULWATCH, name, "--help") for name in COMMANDS)]
    overview, *pages = (subprocess.check_output(call, text=True) for call in calls)
    bare, whole, *each = in_turns(
        *(partial(_seconds, call) for call in [(sys.executable, "-c", ""), *calls]), rounds=5
    )
    floor, target = f"an empty Python program, {duration(bare)}", at_most(0.3, " s")
    listed = all(name in overview for name in COMMANDS)
    yield Row("`haulwatch --help`", duration(whole), floor, whole, target, listed, "lists every command")
    slowest, name = max(zip(each, COMMANDS, strict=True))
    shown = all(f"Usage: haulwatch {name}" in page for name, page in zip(COMMANDS, pages, strict=True))
    work = f"The slowest command's help, `{name} --help`"
    yield Row(work, duration(slowest), floor, slowest, target, shown, "each shows its usage")


def _seconds(call: tuple[str, ...]) -> float:
    began = perf_counter()
    subprocess.run(call, check=True, stdout=subprocess.DEVNULL)
    return perf_counter() - began
