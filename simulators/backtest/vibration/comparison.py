"""From a record with vibration to its policies side by side."""

from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from typing import Any

import numpy as np

from agent.fleet.fleet import Component
from agent.learning.fitted import Terms
from agent.learning.lives import Record
from policies.fitting import CannotFit
from policies.settings import Meter
from policies.wording import amount, number
from simulators.backtest.result import Comparison, Outcome, saving_of
from simulators.backtest.site import Site
from simulators.backtest.vibration.figures import band_figures, policy_figures, traces
from simulators.backtest.vibration.folds import folds_of, watched
from simulators.backtest.vibration.intervals import Bootstrap
from simulators.backtest.vibration.rules import Tally
from simulators.backtest.vibration.trial import Rules, Tried, rules_of, try_folds

_FEW_FAILURES = 8


def backtest_vibration(
    record: Record,
    terms: Terms,
    component: Component | None,
    *,
    unit: str,
    seed: int,
    progress: Callable[[], None] | None,
    site: Site | None = None,
) -> Comparison:
    """Calls `progress` once for each of `record.lives`. Times are in hours, whatever `unit` is.

    Of `component`, the costs, lead and decision settings are on trial; its model is fitted anew in each
    fold. Raises CannotFit if the record has too few assets or failures, or its vibration gives no warning.
    """
    if component is not None and component.meter != record.meter:
        raise CannotFit(
            f"The fleet file counts {component.meter}, but the log is backtested on {record.meter}. "
            f'Give the component meter = "{record.meter}", with its lead to match.'
        )
    site = site or Site()
    given, lives = rules_of(terms, component, site), watched(record.lives)
    folds = folds_of(lives, seed)
    advance = progress or (lambda: None)
    for _ in range(len(record.lives) - len(lives)):
        advance()
    tried = try_folds(lives, folds, given, seed, advance)
    tallies = {name: Tally(*np.hstack([one.tallies[name] for one in tried])) for name in tried[0].tallies}
    # A schedule that every part was past on entering the record has nothing to show.
    unseen = [name for name, tally in tallies.items() if not tally.running.any()]
    tallies = {name: tally for name, tally in tallies.items() if name not in unseen}
    bootstrap = Bootstrap([life.asset for life in lives], sum(bool(life.failures) for life in lives), seed)
    policy = "alarm" if component and component.policy_name == "alarm" else "condition"
    downtime, band = _downtime(given, site), band_figures(tried)
    return Comparison(
        evidence="vibration",
        meter=record.meter,
        policy=policy,
        policies={
            name: _outcome(name, tally, tried, bootstrap, given, record.meter, downtime)
            for name, tally in tallies.items()
        },
        savings=[
            saving_of(policy, name, *bootstrap.saving(tallies[policy], tally, given.cost))
            for name, tally in tallies.items()
            if name != policy
        ],
        method=_method(tried, folds, given, record.meter),
        figures={"assets": sum(map(len, folds)), "folds": len(folds), "band": band, "lives": traces(tried)},
        warnings=[
            *_warnings(record, tried, given, band),
            *(
                f"`{name}` is left out: every part was past that age when its record began."
                for name in unseen
            ),
            *record.assumptions,
        ],
    )


def _downtime(given: Rules, site: Site) -> tuple[float, float] | None:
    stated = given.condition and given.condition.downtime
    return site.downtime or ((stated.preventive, stated.failure) if stated else None)


def _outcome(
    name: str,
    tally: Tally,
    tried: Sequence[Tried],
    bootstrap: Bootstrap,
    given: Rules,
    meter: Meter,
    downtime: tuple[float, float] | None,
) -> Outcome:
    cost_rate, interval = bootstrap.rate(tally, given.cost.failure, given.cost.preventive)
    failure_rate, failure_interval = bootstrap.rate(tally, 1.0, 0.0)
    job_rate, job_interval = bootstrap.rate(tally, 0.0, 1.0)
    availability = availability_interval = None
    if downtime and meter in ("hours", "calendar"):
        stood, (least, most) = bootstrap.rate(tally, failure=downtime[1], job=downtime[0])
        availability, availability_interval = 1 / (1 + stood), (1 / (1 + most), 1 / (1 + least))
    share = float(1 - tally.modelled.sum() / tally.running.sum())
    # The model decides how a life ends even where it adds little running time.
    filled_in = int(np.count_nonzero(tally.modelled))
    return Outcome(
        setting=_setting(name, tried, given, meter),
        cost_rate=cost_rate,
        interval=interval,
        failure_rate=failure_rate,
        failure_interval=failure_interval,
        job_rate=job_rate,
        job_interval=job_interval,
        availability=availability,
        availability_interval=availability_interval,
        source="mixed" if filled_in else "observed",
        observed_share=share,
        figures={"lives_modelled": filled_in, **policy_figures(tried, name)},
    )


def _setting(name: str, tried: Sequence[Tried], given: Rules, meter: Meter) -> str:
    if name not in tried[0].settings:
        return {"condition": "by residual life", "actual": "as logged"}.get(name, "no planned jobs")
    values = sorted({one.settings[name] for one in tried})
    if name.endswith("alarm"):
        lead_in, words = "at", [number(value) for value in values]
    else:
        lead_in, words = "every", [amount(value, meter) for value in values if isfinite(value)]
    if not words:
        return "no age pays"
    span = words[0] if words[0] == words[-1] else f"{words[0]} to {words[-1]}"
    stated = {"alarm": given.alarm, "fixed": given.schedule}.get(name)
    return f"{lead_in} {span}{'' if isfinite(values[-1]) else ' or never'}{'' if stated else ', tuned'}"


def _method(tried: Sequence[Tried], folds: Sequence[Sequence[str]], given: Rules, meter: Meter) -> str:
    assets, failures = sum(map(len, folds)), sum(bool(one.life.failures) for one in tried)
    left_out = f"Each of {assets:,} assets was left out in turn"
    if len(folds) < assets:
        left_out = f"The {assets:,} assets were split into {len(folds)} groups, each left out in turn"
    when = "as soon as its order opens"
    if given.lead:
        when = f"{amount(given.lead, meter)} after its order opens, unless that is withdrawn first"
    censored = " Where a policy would have kept a part past its record, the model drew the rest of its life."
    return (
        f"{left_out}; the model, and each setting marked tuned, came from the others alone. "
        f"Of {len(tried):,} lives, {failures:,} ended in failure. A part is replaced {when}."
        f"{censored * (failures < len(tried))}"
    )


def _warnings(record: Record, tried: Sequence[Tried], given: Rules, band: dict[str, Any]) -> Iterator[str]:
    lives = [one.life for one in tried]
    failures = sum(bool(life.failures) for life in lives)
    if failures < _FEW_FAILURES:
        yield f"With only {failures} failures, one more or fewer would change every figure a great deal."
    if not given.lead:
        yield "With no lead, a part counts as replaced the moment its order opens. State the workshop's lead."
    if band["coverage"] is not None and band["coverage"] < 0.8:
        yield (
            f"The residual life is overconfident: on assets left out of the fit, its 90% band held the "
            f"truth only {band['coverage']:.0%} of the time."
        )
    if 2 * failures < len(lives):
        yield (
            f"{len(lives) - failures:,} of {len(lives):,} lives did not end in failure. The model that fills "
            "them in is the one that `condition` uses, which flatters that policy."
        )
    running = sum(life.end - life.entry for life in lives if not life.failures and life.ended_by == "record")
    if running > sum(life.end - life.entry for life in lives) / 4:
        yield (
            "Over a quarter of the running time is on parts still in use. What the site did counts no cost "
            "for them yet, so it can look cheaper than it will be in the long run."
        )
    if unread := len(record.lives) - len(lives):
        yield f"Left out: {unread:,} of {len(record.lives):,} lives, from times without vibration readings."
    if late := sum(life.entry > 0 for life in lives):
        yield (
            f"{late:,} of {len(lives):,} lives enter the record part-way. Only their later running counts, "
            "which raises every cost rate."
        )
    if sum(life.entry > 0 for life in record.lives if len(life.readings)) > late:
        yield (
            "Some parts enter the log far older than any was seen to live, so they were counted as new at "
            "their first reading. State their ages with start events."
        )
    if given.condition and given.condition.service:
        yield "A log cannot show what a service would have done, so only replacements were tried."
