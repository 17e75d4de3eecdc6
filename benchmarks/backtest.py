"""How often the intervals of a simulated backtest hold the planned rate: `python benchmarks/backtest.py`."""

import sys
from pathlib import Path

from agent.fleet.reader import load_fleet
from simulators.backtest.simulated.lineup import lineup
from simulators.backtest.simulated.programs import member_contender
from simulators.backtest.simulated.sizing import Effort, Run, run_all
from simulators.backtest.simulated.world import world_of
from simulators.backtest.site import Site

_EXAMPLES = Path(__file__).parents[1] / "examples"
_CASES = (("engines", 0), ("trays", 0), ("program", 0))


def main(seeds: int) -> None:
    for name, place in _CASES:
        part = load_fleet(_EXAMPLES / f"{name}.toml").components[place]
        world, planned = world_of(part, part.policy, Site(), []), part.plan().figures["cost_rate"]
        if part.program:
            contender = member_contender(part, part.program, place)
        else:
            contender = lineup(part, world, Site(), knows_truth=False)[part.policy_name]
        held = 0
        for seed in range(seeds):
            run = run_all(name, {name: contender}, world, Effort(seed=seed))[name]
            assert isinstance(run, Run)
            low, high = run.rates.cost.interval
            held += low <= planned <= high
        print(f"{name}.toml, {part.name}: {held} of {seeds}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
