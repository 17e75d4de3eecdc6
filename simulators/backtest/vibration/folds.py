"""Leaves assets out in turn, fits to the others, and tries every policy on the lives left out."""

from collections import Counter
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from policies.backtesting import ALARM, SCHEDULE, UNPLANNED
from policies.backtesting.vibration import AlarmRule, LifeTotals, VibrationRule, after_order, mean
from policies.errors import quoted
from policies.fitting import CannotFit, FitRequest, Life
from policies.registry import USUAL, backtester_type
from simulators.backtest.request import LogRequest
from simulators.backtest.result import ACTUAL
from simulators.backtest.vibration.watching import ResidualBand, Watcher

_FEWEST_ASSETS = 3
_MOST_SINGLY, _GROUPS = 20, 5
_MOST_PLOTTED = 24
_POINTS_PLOTTED, _POINTS_CHECKED = 200, 40
# Censored lives get as many endings each as keep the readings drawn near this number.
_DRAWN_READINGS, _MOST_DRAWS = 40_000, 20


class LifeResult(NamedTuple):
    """One life under every policy. Each mapping is by policy."""

    life: Life
    label: dict[str, Any]
    """Its asset, its number there from 1, and whether it failed."""
    totals: dict[str, LifeTotals]
    opened: dict[str, float]
    """The age at the order that stood, or infinity. For a schedule, the age of the job."""
    rules: dict[str, VibrationRule]
    withdrawn: dict[str, int]
    """Orders that lost their grounds within the lead."""
    bands: list[ResidualBand]
    plotted: bool


def watched(lives: Sequence[Life]) -> list[Life]:
    """From each asset's first life with readings to its last. A failure between them went unwarned."""
    read: dict[str, list[int]] = {}
    for position, life in enumerate(lives):
        if len(life.readings):
            read.setdefault(life.asset, []).append(position)
    kept = [
        life
        for position, life in enumerate(lives)
        if life.asset in read and read[life.asset][0] <= position <= read[life.asset][-1]
    ]
    # As in the fit: a part that enters far older than any was seen to live is not as old as its truck.
    oldest = 2 * max((life.end - life.entry for life in kept), default=0.0)
    return [_new_at_entry(life) if life.entry > oldest else life for life in kept]


def _new_at_entry(life: Life) -> Life:
    return replace(
        life,
        entry=0.0,
        end=life.end - life.entry,
        failures=tuple(age - life.entry for age in life.failures),
        reading_ages=[age - life.entry for age in life.reading_ages],
    )


def folds_of(lives: Sequence[Life], seed: int) -> list[list[str]]:
    """Groups of assets, with those that had a failure spread evenly. Raises CannotFit if too few."""
    assets = sorted({life.asset for life in lives})
    failed = {life.asset for life in lives if life.failures and len(life.readings) > 1}
    if len(assets) < _FEWEST_ASSETS:
        raise CannotFit(
            f"A backtest fits on some assets and judges on others, so it needs vibration readings from at "
            f"least {_FEWEST_ASSETS} assets, and the log has {len(assets)}. Add the logs of more assets."
        )
    if len(failed) < 2:
        raise CannotFit(
            f"A backtest needs failures with vibration readings before them on at least 2 assets, and the "
            f"log has them on {len(failed)}. Add the failures to the log or, if every record ends in one, "
            "give --run-to-failure."
        )
    if len(assets) <= _MOST_SINGLY:
        return [[asset] for asset in assets]
    Random(seed).shuffle(assets)
    assets.sort(key=failed.__contains__)
    return [assets[group::_GROUPS] for group in range(_GROUPS)]


class Holdout:
    """The `results` of every watched life, in order. Calls `progress` once for each life of the record."""

    def __init__(self, request: LogRequest, progress: Callable[[], None]) -> None:
        self._request, own, practice = request, request.backtester, request.practice
        self.policy = request.policy or USUAL["vibration"]
        self.stated: dict[str, VibrationRule] = {ALARM: AlarmRule(practice.alarm)} if practice.alarm else {}
        """The rules of the site and of the fleet file, which no fold tunes."""
        self.stated |= {SCHEDULE: VibrationRule(practice.schedule)} if practice.schedule else {}
        self.stated |= {self.policy: own.alarm} if own and own.alarm else {}
        self.fitted = USUAL["vibration"] if own and own.alarm else self.policy
        """The policy that each fold fits, and the agent follows."""
        lives = watched(request.record.lives)
        self.folds = folds_of(lives, request.seed)
        for _ in range(len(request.record.lives) - len(lives)):
            progress()
        censored = sum(not life.failures for life in lives)
        per_life = sum(len(life.readings) for life in lives) / len(lives)
        draws = int(np.clip(_DRAWN_READINGS / (censored * per_life + 1), 1, _MOST_DRAWS))
        read = [at for at, life in enumerate(lives) if len(life.readings)]
        plotted = set(sorted(read, key=lambda at: not lives[at].failures)[:_MOST_PLOTTED])
        results, counts = {}, Counter[str]()
        for number, left_out in enumerate(map(set, self.folds)):
            self._fit(lives, left_out, draws, Random(f"{request.seed}/{number}"))
            for at, life in enumerate(lives):
                if life.asset in left_out:
                    counts[life.asset] += 1
                    results[at] = self._try(life, counts[life.asset], at in plotted)
                    progress()
        self.results, self.setting = [results[at] for at in sorted(results)], self._fold.setting

    def _fit(self, lives: Sequence[Life], left_out: set[str], draws: int, random: Random) -> None:
        given, others = self._request, tuple(life for life in lives if life.asset not in left_out)
        request = FitRequest(lives=others, cost=given.cost, lead=given.lead)
        try:
            self._fold = backtester_type(self.fitted).fit_fold(request, given.settings, draws, random)
        except CannotFit as error:
            raise CannotFit(
                f"With asset {quoted(min(left_out))} left out, the others support no model. {error} "
                "Add the logs of more assets that failed."
            ) from None

    def _try(self, life: Life, number: int, plotted: bool) -> LifeResult:
        endings, lead, stated = self._fold.endings(life), self._request.lead, self.stated
        points = _POINTS_PLOTTED if plotted else _POINTS_CHECKED if life.failures else 0
        standing, withdrawn, bands = Watcher(self.fitted, self._fold).follow(endings, points)
        rules: dict[str, VibrationRule] = {}
        for name, tuned in self._fold.rivals.items():
            # Where the site states its own rule, that takes the policy's name.
            rules |= {name: stated[name], f"best_{name}": tuned} if name in stated else {name: tuned}
        rules |= stated
        orders, opened = zip(endings, standing, strict=True), {self.fitted: standing[0]}
        totals = {self.fitted: mean([after_order(ending, np.array([at]), lead) for ending, at in orders])}
        for name, rule in {**rules, UNPLANNED: VibrationRule(np.inf)}.items():
            value = np.array([rule.value])
            totals[name] = mean([rule.totals(ending, value, lead) for ending in endings])
            opened[name] = float(rule.opens(endings[0], value)[0])
        failed, replaced = bool(life.failures), not life.failures and life.ended_by == "replace"
        totals[ACTUAL] = LifeTotals(*np.array([[failed, replaced, life.end - life.entry, 0.0]]).T)
        label = {"asset": life.asset, "life": number, "failed": failed}
        return LifeResult(life, label, totals, opened, rules, {self.fitted: withdrawn}, bands, plotted)
