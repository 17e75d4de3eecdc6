"""The long-run cost of the policy, from simulated lives that it watches reading by reading."""

from bisect import bisect_left
from math import inf
from random import Random
from typing import Any, NamedTuple

import numpy as np

from policies.condition.settings import ConditionSettings
from policies.protocol import Action, Moment, Observation, Part, Policy


class Trial(NamedTuple):
    cost_rate: float
    standard_error: float
    lives: int
    failures: int


def trial(policy: Policy[ConditionSettings, Any], step: float, lives: int, mean_life: float) -> Trial:
    """Only the life given up is simulated: the mean life is known, and its scatter would swamp the rest."""
    random, outcomes = Random(1), []
    for _ in range(lives):
        part = policy.new_part(random)
        assert part is not None
        natural = part.next_failure()
        end, cost, failed = _follow(policy, part, step, random.random())
        outcomes.append((end, natural - end, cost, failed))
    ends, lost, costs, failures = np.array(outcomes).T
    uptimes = mean_life - lost if lost.std() < ends.std() and lost.mean() < mean_life / 2 else ends
    rate = costs.mean() / uptimes.mean()
    error = (costs - rate * uptimes).std(ddof=1) / uptimes.mean() / np.sqrt(lives)
    return Trial(float(rate), float(error), lives, int(failures.sum()))


def _follow(
    policy: Policy[ConditionSettings, Any], part: Part, step: float, phase: float
) -> tuple[float, float, bool]:
    """A life's length and cost, and whether it failed. Work is done when due, but never within the lead."""
    settings, count, spent = policy.settings, 0, 0.0
    if settings.healthy is None:
        # The plain filter keeps only the last healthy reading.
        readings = range(min(int(part.next_failure() / step) + 1, 2**60))
        count = max(0, bisect_left(readings, True, key=lambda k: part.defective((k + phase) * step)) - 1)
    state = policy.start(Moment(0.0))
    opened: dict[Action, float] = {}
    planned: dict[Action, float] = {}
    while True:
        age = (count + phase) * step
        service_at, replace_at = planned.get("service", inf), planned.get("replace", inf)
        if settings.service and service_at < min(age, replace_at, part.next_failure()):
            part.service(service_at)
            state = policy.observe(state, Observation("service"), Moment(service_at))
            spent += settings.service.cost
            age = service_at
            del opened["service"]
        elif part.next_failure() <= min(age, replace_at):
            return part.next_failure(), spent + settings.cost.failure, True
        elif replace_at <= age:
            return replace_at, spent + settings.cost.preventive, False
        else:
            state = policy.observe(state, Observation("vibration", part.vibration(age)), Moment(age))
            count += 1
        limits = {need.action: need.limits[0] for need in policy.assess(state, Moment(age)).needs}
        opened = {
            action: opened.get(action, age)
            for action, limit in limits.items()
            if action in opened or limit.age - age <= settings.lead + limit.notice
        }
        planned = {action: max(limits[action].age, at + settings.lead) for action, at in opened.items()}
