"""How often the intervals of a simulated backtest hold the planned rate: `python benchmarks/backtest.py`."""

import sys
from pathlib import Path

from agent.fleet.reader import load_fleet
from policies.backtesting.world import Practice
from simulators.backtest.simulated.comparison import world_of
from simulators.backtest.simulated.sizing import Effort, Measurement, run_all

_EXAMPLES = Path(__file__).parents[1] / "examples"
_CASES = (("engines", 0), ("trays", 0), ("program", 0))


def main(seeds: int) -> None:
    for name, place in _CASES:
        part = load_fleet(_EXAMPLES / f"{name}.toml").components[place]
        world, planned = world_of(part, None, Practice(), []), part.plan().figures["cost_rate"]
        contender = part.policy.backtester.contender(world.truth)
        held = 0
        for seed in range(seeds):
            run = run_all(name, {name: contender}, world, Effort(seed=seed))[name]
            assert isinstance(run, Measurement)
            low, high = run.rates.cost.bounded[1]
            held += low <= planned <= high
        print(f"{name}.toml, {part.name}: {held} of {seeds}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
