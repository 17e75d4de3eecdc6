"""Runs contenders until their cost rates are known to 1%, or their share of work is spent.

Work is counted in events and never in seconds, so a seed gives the same result on any machine's load.
"""

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from math import ceil
from multiprocessing import get_context
from sys import platform

from msgspec import Struct

from agent.fleet.fleet import Equipment
from simulators.backtest.simulated.contender import CannotSimulate, Contender, World
from simulators.backtest.simulated.estimate import Rates, estimate
from simulators.backtest.simulated.spell import Spell, run_spell

PRECISION = 0.01
_WORK = 120_000  # plain events for one contender
_SHARE_IF_HOPELESS = 0.4  # of that, where all of it would leave twice the margin wanted
_WEIGHTS = {"condition": 2.0}  # an event that runs a filter counts for more
_SETTING_UP = 1.5  # a spell's own overhead, in events
_FEWEST, _USUAL, _FEWEST_PER_PROFILE = 60, 400, 8
_EVENTS_ENOUGH = 5_000
_MOST_GROWTH = 1.6  # in one round: a margin from few spells overstates how many more are needed
_EVENTS_PER_TASK, _MOST_WORKERS = 1_500, 8

_Task = tuple[str, range]
_Runner = Callable[[_Task], list[Spell] | CannotSimulate]
_inherited: list[_Runner] = []  # In a worker process only: policies hold caches, and cannot be pickled.


class Effort(Struct, frozen=True, kw_only=True):
    seed: int = 0
    budget: float = 1.0
    """Times the usual limit on work."""
    precision: float = PRECISION
    """The half-width of a cost rate's interval that is enough, as a share of the rate."""
    parallel: bool = False


class Run(Struct, frozen=True):
    rates: Rates
    spells: int


def run_all(
    name: str, contenders: Mapping[str, Contender], world: World, effort: Effort
) -> dict[str, Run | CannotSimulate]:
    equipment = {key: Equipment([one.component]) for key, one in contenders.items()}

    def run(task: _Task) -> list[Spell] | CannotSimulate:
        key, numbers = task
        try:
            return [run_spell(contenders[key], world, equipment[key], effort.seed, at) for at in numbers]
        except CannotSimulate as error:
            return error

    kinds = len(world.profiles)
    spells: dict[str, list[Spell]] = {key: [] for key in contenders}
    found: dict[str, Run | CannotSimulate] = {}
    wanted = dict.fromkeys(
        contenders, kinds * max(ceil(_FEWEST / kinds), min(_FEWEST_PER_PROFILE, 200 // kinds))
    )
    with _workers(run, effort.parallel) as run_each:
        while wanted:
            tasks = [task for key, count in wanted.items() for task in _tasks(key, spells[key], count)]
            for (key, _), more in zip(tasks, run_each(tasks), strict=True):
                if isinstance(more, CannotSimulate):
                    found[key] = more
                    wanted.pop(key, None)
                else:
                    spells[key] += more
            for key in list(wanted):
                rates = estimate(name, spells[key], world)
                found[key] = Run(rates, len(spells[key]))
                wanted[key] = kinds * ceil(_enough(spells[key], rates, contenders[key], effort) / kinds)
                if wanted[key] <= len(spells[key]):
                    del wanted[key]
    return {key: found[key] for key in contenders}


def _enough(spells: list[Spell], rates: Rates, contender: Contender, effort: Effort) -> float:
    count = len(spells)
    events = sum(spell.events for spell in spells) / count
    work = _SETTING_UP + events * _WEIGHTS.get(contender.component.policy_name, 1.0)
    # A small sample can miss what is rare, and so look more exact than it is.
    least = (
        min(_USUAL, _EVENTS_ENOUGH / events) if sum(spell.failures for spell in spells) >= count else _USUAL
    )
    short = rates.cost.margin / (effort.precision * abs(rates.cost.value) or 1.0)
    growth = min(1.15 * short**2, _MOST_GROWTH) if short > 1 else 1.0
    needed = least if count < 0.9 * least else count * growth
    affordable = effort.budget * _WORK / work
    if count * short**2 > 4 * affordable:
        affordable *= _SHARE_IF_HOPELESS
    return count if affordable < 1.05 * count else min(needed, affordable)


def _tasks(key: str, done: list[Spell], wanted: int) -> list[_Task]:
    size = ceil(_EVENTS_PER_TASK * len(done) / sum(spell.events + 2 for spell in done)) if done else 15
    return [(key, range(first, min(first + size, wanted))) for first in range(len(done), wanted, size)]


@contextmanager
def _workers(
    run: _Runner, parallel: bool
) -> Iterator[Callable[[list[_Task]], Iterator[list[Spell] | CannotSimulate]]]:
    """Forking is safe only on Linux, and only while there are no other threads."""
    cores = len(os.sched_getaffinity(0)) if platform == "linux" else 1
    if not parallel or cores < 2 or threading.active_count() > 1:
        yield partial(map, run)
        return
    pool = ProcessPoolExecutor(min(cores, _MOST_WORKERS), get_context("fork"), _inherited.append, (run,))
    try:
        yield partial(pool.map, _run_inherited)
    finally:
        pool.shutdown(cancel_futures=True)


def _run_inherited(task: _Task) -> list[Spell] | CannotSimulate:
    return _inherited[0](task)
