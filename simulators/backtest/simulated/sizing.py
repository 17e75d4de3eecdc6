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

from agent.fleet.fleet import Component, Equipment
from policies.backtesting.world import CannotSimulate, Contender, World
from simulators.backtest.simulated.estimate import SampledRates, estimate
from simulators.backtest.simulated.life import SimulatedLife, simulate_life

_WORK = 120_000  # plain events for one contender
_SHARE_IF_HOPELESS = 0.4  # of that, where all of it would leave twice the margin wanted
_SETTING_UP = 1.5  # a life's own overhead, in events
_FEWEST, _USUAL, _FEWEST_PER_PROFILE = 60, 400, 8
_EVENTS_ENOUGH = 5_000
_MOST_GROWTH = 1.6  # in one round: a margin from few lives overstates how many more are needed
_EVENTS_PER_TASK, _MOST_WORKERS = 1_500, 8

_Task = tuple[str, range]
_Done = list[SimulatedLife] | CannotSimulate
_Runner = Callable[[_Task], _Done]
_inherited: list[_Runner] = []  # In a worker process only: policies hold caches, and cannot be pickled.


class Effort(Struct, frozen=True, kw_only=True):
    seed: int = 0
    budget: float = 1.0
    """Times the usual limit on work."""
    precision: float = 0.01
    """The half-width of a cost rate's interval that is enough, as a share of the rate."""
    parallel: bool = False


class Measurement(Struct, frozen=True):
    rates: SampledRates
    lives: int


def run_all(
    name: str, contenders: Mapping[str, Contender], world: World, effort: Effort
) -> dict[str, Measurement | CannotSimulate]:
    equipment = {key: Equipment([Component(key, one.policy)]) for key, one in contenders.items()}

    def run(task: _Task) -> _Done:
        key, numbers = task
        try:
            return [simulate_life(contenders[key], world, equipment[key], effort.seed, at) for at in numbers]
        except CannotSimulate as error:
            return error

    kinds = len(world.profiles)
    lives: dict[str, list[SimulatedLife]] = {key: [] for key in contenders}
    found: dict[str, Measurement | CannotSimulate] = {}
    first = kinds * max(ceil(_FEWEST / kinds), min(_FEWEST_PER_PROFILE, 200 // kinds))
    wanted = dict.fromkeys(contenders, first)
    with _workers(run, effort.parallel) as run_each:
        while wanted:
            tasks = [task for key, count in wanted.items() for task in _tasks(key, lives[key], count)]
            for (key, _), more in zip(tasks, run_each(tasks), strict=True):
                if isinstance(more, CannotSimulate):
                    found[key] = more
                    wanted.pop(key, None)
                else:
                    lives[key] += more
            for key in list(wanted):
                rates = estimate(name, lives[key], world)
                found[key] = Measurement(rates, len(lives[key]))
                wanted[key] = kinds * ceil(_enough(lives[key], rates, contenders[key], effort) / kinds)
                if wanted[key] <= len(lives[key]):
                    del wanted[key]
    return {key: found[key] for key in contenders}


def _enough(lives: list[SimulatedLife], rates: SampledRates, contender: Contender, effort: Effort) -> float:
    count = len(lives)
    events = sum(life.events for life in lives) / count
    work = _SETTING_UP + events * contender.policy.backtester.event_work
    # A small sample can miss what is rare, and so look more exact than it is.
    least = min(_USUAL, _EVENTS_ENOUGH / events) if sum(life.failures for life in lives) >= count else _USUAL
    short = rates.cost.margin / (effort.precision * abs(rates.cost.value) or 1.0)
    growth = min(1.15 * short**2, _MOST_GROWTH) if short > 1 else 1.0
    needed = least if count < 0.9 * least else count * growth
    affordable = effort.budget * _WORK / work
    if count * short**2 > 4 * affordable:
        affordable *= _SHARE_IF_HOPELESS
    return count if affordable < 1.05 * count else min(needed, affordable)


def _tasks(key: str, done: list[SimulatedLife], wanted: int) -> list[_Task]:
    size = ceil(_EVENTS_PER_TASK * len(done) / sum(life.events + 2 for life in done)) if done else 15
    return [(key, range(first, min(first + size, wanted))) for first in range(len(done), wanted, size)]


@contextmanager
def _workers(run: _Runner, parallel: bool) -> Iterator[Callable[[list[_Task]], Iterator[_Done]]]:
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


def _run_inherited(task: _Task) -> _Done:
    return _inherited[0](task)
