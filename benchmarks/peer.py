"""Calls a function of `benchmarks.beside` in the peers' own environment."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.timing import Timed, in_turns, timed

_ROOT = Path(__file__).parents[1]
_PYTHON = _ROOT / ".peers" / "bin" / "python"

Peer = Callable[..., Timed]


@contextmanager
def peer(function: str) -> Iterator[Peer]:
    """`function` is "module:name". Its arguments and result are JSON, and only the call itself is timed."""
    if not _PYTHON.exists():
        sys.exit("The peers are not installed: run `make bench`.")
    command = (_PYTHON, "-m", "benchmarks.beside", function)
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=_ROOT
    ) as run:

        def call(**arguments: Any) -> Timed:
            assert run.stdin and run.stdout
            print(json.dumps(arguments), file=run.stdin, flush=True)
            return Timed(*json.loads(run.stdout.readline() or sys.exit(f"The peer {function} stopped.")))

        yield call


class Race(NamedTuple):
    ours: Timed
    theirs: Timed

    @property
    def ratio(self) -> float:
        return self.theirs.seconds / self.ours.seconds


def race(ours: Callable[..., Any], theirs: Peer, rounds: int, **arguments: Any) -> Race:
    """Both sides on the same arguments. The first calls give the answers, and pay for late imports."""
    our_answer, their_answer = ours(**arguments), theirs(**arguments).answer
    our_time, their_time = in_turns(
        lambda: timed(ours, **arguments).seconds, lambda: theirs(**arguments).seconds, rounds=rounds
    )
    return Race(Timed(our_time, our_answer), Timed(their_time, their_answer))
