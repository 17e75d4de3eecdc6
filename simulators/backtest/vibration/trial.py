"""Fits inside each fold, and tries every policy on the lives that the fold left out."""

from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from agent.fleet.fleet import Component
from agent.learning.fitted import Terms
from policies.baseline.alarm import AlarmSettings
from policies.condition.learned.fit import fit_condition
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.errors import quoted
from policies.fitting import CannotFit, FitRequest, Life
from policies.settings import Cost
from policies.tables.checking import convert
from simulators.backtest.site import Site
from simulators.backtest.vibration import rules
from simulators.backtest.vibration.endings import Ending, Endings
from simulators.backtest.vibration.watching import Forecast, Watcher

_MOST_PLOTTED = 24
_POINTS_PLOTTED, _POINTS_CHECKED = 200, 40
# Censored lives get as many endings each as keep the readings drawn near this number.
_DRAWN_READINGS, _MOST_DRAWS = 40_000, 20


class Rules(NamedTuple):
    """What is on trial, apart from what each fold fits."""

    cost: Cost
    lead: float
    condition: ConditionSettings | None
    alarm: AlarmSettings | None
    schedule: float | None


class Tried(NamedTuple):
    """One life under every policy. Each mapping is by policy."""

    life: Life
    tallies: dict[str, rules.Tally]
    opened: dict[str, float]
    """The age at the order that stood, or infinity. For a schedule, the age of the job."""
    settings: dict[str, float]
    """The alarm levels and the fixed ages."""
    withdrawn: int
    """Orders of `condition` that lost their grounds within the lead."""
    forecasts: list[Forecast]
    plotted: bool


def rules_of(terms: Terms, component: Component | None, site: Site) -> Rules:
    settings = component.policy.settings if component else None
    alarm = AlarmSettings(level=site.alarm) if site.alarm else None
    return Rules(
        cost=getattr(settings, "cost", None) or terms.cost,
        lead=terms.lead if component is None else component.lead,
        condition=settings if isinstance(settings, ConditionSettings) else None,
        alarm=settings if isinstance(settings, AlarmSettings) else alarm,
        schedule=site.schedule,
    )


def try_folds(
    lives: Sequence[Life],
    folds: Sequence[Sequence[str]],
    given: Rules,
    seed: int,
    progress: Callable[[], None],
) -> list[Tried]:
    """In the order of `lives`. Calls `progress` once for each."""
    censored = sum(not life.failures for life in lives)
    per_life = sum(len(life.readings) for life in lives) / len(lives)
    draws = int(np.clip(_DRAWN_READINGS / (censored * per_life + 1), 1, _MOST_DRAWS))
    read = [at for at, life in enumerate(lives) if len(life.readings)]
    plotted = set(sorted(read, key=lambda at: not lives[at].failures)[:_MOST_PLOTTED])
    tried = {}
    for number, left_out in enumerate(map(set, folds)):
        others = [life for life in lives if life.asset not in left_out]
        settings = _fitted(others, given, min(left_out))
        endings = Endings(settings, draws, Random(f"{seed}/{number}"))
        known = [endings.of(life) for life in others]
        level, age = rules.best_level(known, given.cost, given.lead), rules.best_age(known, given.cost)
        watcher = Watcher(Component("condition", Condition(settings)))
        for at, life in enumerate(lives):
            if life.asset in left_out:
                tried[at] = _tried(endings.of(life), watcher, level, age, given, at in plotted)
                progress()
    return [tried[at] for at in sorted(tried)]


def _fitted(lives: Sequence[Life], given: Rules, left_out: str) -> ConditionSettings:
    try:
        fit = fit_condition(FitRequest(lives=tuple(lives), cost=given.cost, lead=given.lead))
    except CannotFit as error:
        raise CannotFit(
            f"With asset {quoted(left_out)} left out, the others support no model. {error} "
            "Add the logs of more assets that failed."
        ) from None
    table = {key: value for key, value in fit.settings.items() if key != "policy"}
    table["cost"] = {"preventive": given.cost.preventive, "failure": given.cost.failure}
    settings = replace(convert(table, ConditionSettings), lead=given.lead)
    if given.condition is None:
        return settings
    decisions = ("downtime", "objective", "availability_floor", "benefit")
    return replace(settings, **{key: getattr(given.condition, key) for key in decisions})


def _tried(
    endings: list[Ending], watcher: Watcher, level: float, age: float, given: Rules, plotted: bool
) -> Tried:
    life = endings[0].life
    points = _POINTS_PLOTTED if plotted else _POINTS_CHECKED if life.failures else 0
    standing, withdrawn, forecasts = watcher.follow(endings, points)
    # Where the site states its own rule, that takes the policy's name.
    alarms = {"alarm": given.alarm} if given.alarm else {}
    alarms["best_alarm" if alarms else "alarm"] = AlarmSettings(level=level)
    ages = {"fixed": given.schedule} if given.schedule else {}
    ages["best_fixed" if ages else "fixed"] = age

    orders = {"condition": standing}
    for name, alarm in alarms.items():
        rule = np.array([alarm.level]), alarm.consecutive, alarm.readings.stopped_below or 0.0
        orders[name] = [float(rules.alarm_ages(ending, *rule)[0]) for ending in endings]
    each = {
        name: [
            rules.after_order(e, np.array([at]), given.lead) for e, at in zip(endings, opened, strict=True)
        ]
        for name, opened in orders.items()
    }
    for name, limit in {**ages, "run_to_failure": np.inf}.items():
        each[name] = [rules.at_age(ending, np.array([limit]), 0.0) for ending in endings]
    replaced = not life.failures and life.ended_by == "replace"
    each["actual"] = [rules.Tally(*np.array([[bool(life.failures), replaced, life.end - life.entry, 0.0]]).T)]
    return Tried(
        life,
        {name: rules.mean(tallies) for name, tallies in each.items()},
        {name: opened[0] for name, opened in orders.items()} | ages,
        {name: alarm.level for name, alarm in alarms.items()} | ages,
        withdrawn,
        forecasts,
        plotted,
    )
