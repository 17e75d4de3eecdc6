"""One vibration reading with its decision, on a degrading part, beside progpy."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from random import Random
from statistics import median
from typing import Any, NamedTuple

import msgspec

from agent.core.state import AssetState
from agent.core.step import step
from agent.events.event import Event
from agent.fleet.fleet import Component, Equipment
from benchmarks.peer import peer
from benchmarks.row import Row, at_least
from benchmarks.timing import duration, in_turns, timed
from policies.condition.learned.fit import fit_condition
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.fitting import FitRequest, Life
from policies.settings import Cost

_INTERVAL = 4.0
_MODEL = {
    "prior_shape": 1.8729,
    "prior_scale": 90.909,
    "reading_shape": 4.5593,
    "floor": 7.0688,
    "rise": 27.089,
    "decay": 0.0528,
}
_TERMS = {
    "name": "bearing",
    "lead": 10,
    "cost": {"preventive": 1000, "failure": 5000},
    "downtime": {"preventive": 5, "failure": 50},
}
_PLAIN = {
    "model": _MODEL,
    "onset": {"level": 7.0, "shape": 3, "scale": 1500},
    "readings": {"interval": _INTERVAL},
}
_START = datetime(2020, 1, 1, tzinfo=UTC)


class Defect(NamedTuple):
    """An asset as it stood at the onset, and its readings from then to the failure."""

    state: AssetState
    events: list[Event]


def rows() -> Iterator[Row]:
    random = Random(1)
    watched = [drawn_life(random) for _ in range(4)]
    left = [life.end - age for life, sound in watched for age in life.reading_ages[sound:]]
    equipments = {"plain": equipment_of(_PLAIN), "learned": equipment_of(learned_settings(random))}
    defects = {name: [defect_of(*pair, on) for pair in watched] for name, on in equipments.items()}

    with peer("vibration:follow") as progpy:
        runs = [life.readings[sound:] for life, sound in watched]
        arguments = {"model": _MODEL, "interval": _INTERVAL, "runs": runs}
        their_lives = progpy(**arguments).answer
        our_lives = [follow(defects[name], on) for name, on in equipments.items()]
        theirs, *ours = in_turns(
            lambda: progpy(**arguments).seconds,
            *(
                lambda name=name, on=on: timed(follow, defects=defects[name], equipment=on).seconds
                for name, on in equipments.items()
            ),
            rounds=3,
        )

    def error(lives: list[float | None]) -> float:
        """Over the last half of a typical defect, when the readings have risen and both sides see it."""
        pairs = zip(lives, left, strict=True)
        return median(abs((life or 0) - true) for life, true in pairs if true < _MODEL["prior_scale"] / 2)

    for name, seconds, lives in zip(equipments, ours, our_lives, strict=True):
        yield Row(
            f"A vibration reading with its decision, {name} filter",
            duration(seconds / len(left)),
            f"progpy (another model), {duration(theirs / len(left))}",
            theirs / seconds,
            at_least(100),
            max(error(lives), error(their_lives)) < _MODEL["prior_scale"] / 8,
            f"residual life typically off by {error(lives):.1f} h and {error(their_lives):.1f} h",
        )


def follow(defects: list[Defect], equipment: Equipment) -> list[float | None]:
    """One step per reading, each with its orders and its whole status. Gives the mean residual lives."""
    lives = []
    for state, events in defects:
        for event in events:
            outcome = step(state, [event], equipment)
            state, life = outcome.state, outcome.status["components"]["bearing"]["residual_life"]
            lives.append(life and life["mean"])
    return lives


def drawn_life(random: Random) -> tuple[Life, int]:
    """A life to its failure, and how many of its readings come before the defect."""
    part = _policy(_PLAIN).new_part(random)
    end = part.next_failure()
    ages = [_INTERVAL * count for count in range(1, int(end // _INTERVAL) + 1)]
    readings = [part.vibration(age) for age in ages]
    life = Life(asset="T1", failures=(end,), end=end, reading_ages=ages, readings=readings)
    return life, sum(not part.defective(age) for age in ages)


def learned_settings(random: Random) -> dict[str, Any]:
    lives = tuple(drawn_life(random)[0] for _ in range(20))
    fitted = fit_condition(FitRequest(lives=lives, cost=Cost(preventive=1, failure=5))).settings
    return {key: value for key, value in fitted.items() if key != "policy"}


def equipment_of(settings: dict[str, Any]) -> Equipment:
    return Equipment([Component("condition", _policy(settings))])


def defect_of(life: Life, sound: int, equipment: Equipment) -> Defect:
    events = [
        Event("vibration", "T1", _START + timedelta(hours=1.4 * age), age, rms=rms, id=str(age))
        for age, rms in zip(life.reading_ages, life.readings, strict=True)
    ]
    return Defect(step(AssetState("T1"), events[:sound], equipment).state, events[sound:])


def _policy(settings: dict[str, Any]) -> Condition:
    return Condition(msgspec.convert(_TERMS | settings, ConditionSettings))
