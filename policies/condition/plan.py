"""What the `condition` policy will do and what it saves, in figures and in a planner's words."""

from math import gamma
from typing import Any

import numpy as np
from msgspec.structs import replace

from policies.arrays import Floats
from policies.condition.model import DefectModel, Onset
from policies.condition.servicing import age_factors
from policies.condition.settings import ConditionSettings
from policies.condition.trial import Trial, trial
from policies.findings import Findings, Listing
from policies.protocol import Policy
from policies.settings import Cost
from policies.unplanned import against_failure, unpriced
from policies.wording import RateUnit, amount, number

# Simulated readings in all and in one life, which keep a plan to a few seconds.
_READINGS, _PER_LIFE, _PER_DEFECT = 6000, 150, 30
_FEWEST_LIVES, _MOST_LIVES = 40, 600
_AIMS = {
    "cost": "the least cost",
    "availability": "the most availability",
    "net_benefit": "the most net benefit",
}


def plan(policy: Policy[ConditionSettings, Any]) -> Findings:
    settings = policy.settings
    model, onset, meter = settings.model, settings.onset, settings.meter
    delay = model.prior_scale * gamma(1 + 1 / model.prior_shape)
    figures: dict[str, Any] = {"objective": settings.objective, "mean_delay": delay, "cost_rate": None}
    figures |= {"saving": None, "saving_against": None}
    text: list[str | Listing] = [_instruction(settings), _model_in_words(settings, delay)]
    if onset.scale is None:
        none, why = unpriced(
            "Give `onset.scale`, the usual age at which a defect starts, "
            "to see what this costs against running to failure."
        )
        return Findings(figures=figures | none, text=(*text, why))

    life = onset.scale * gamma(1 + 1 / onset.shape) + delay
    to_failure, unit = settings.cost.failure / life, RateUnit.of(settings)
    age, fixed = best_fixed_age(model, onset, settings.cost)
    figures |= {"mean_life": life, "fixed_age": age, "fixed_rate": fixed}
    rows = [("Run to failure", to_failure)]
    if age is not None:
        rows.insert(0, (f"Best fixed age, {amount(age, meter)}", fixed))
    found, warnings = _simulated(policy, life, delay)
    beside, comparison = against_failure(found.cost_rate if found else None, to_failure, unit)
    figures |= beside
    text.append(comparison)
    if found is None:
        cells = tuple((name, unit.words(rate, like=fixed)) for name, rate in rows)
        text.append(Listing(("Policy", "Cost"), cells))
        return Findings(figures=figures, text=tuple(text), warnings=warnings)

    rate, cost = found.cost_rate, settings.cost
    # With hardly a failure in the sample, its spread hides what one more would cost.
    error = max(found.standard_error, abs(cost.failure - cost.preventive) / (found.lives * life))
    figures |= {
        "cost_rate": rate,
        "standard_error": error,
        "simulated_lives": found.lives,
        "simulated_failures": found.failures,
        "saving": 1 - rate / fixed,
        "saving_against": "run_to_failure" if age is None else "fixed",
    }
    savings = [(name, unit.words(other, like=rate), f"{1 - rate / other:.0%}") for name, other in rows]
    text += [
        Listing(("Policy", "Cost", "Condition saves"), (("Condition", unit.words(rate), ""), *savings)),
        f"The cost comes from {found.lives} simulated lives, of which {found.failures} failed, and has a "
        f"standard error of {error / rate:.1%}. It assumes that the model is right.",
    ]
    return Findings(figures=figures, text=tuple(text), warnings=warnings)


def _simulated(
    policy: Policy[ConditionSettings, Any], life: float, delay: float
) -> tuple[Trial | None, tuple[str, ...]]:
    settings, warnings = policy.settings, []
    usual = settings.readings.interval or settings.model.prior_scale / 7
    step = max(usual, life / _PER_LIFE if settings.healthy else delay / _PER_DEFECT)
    if step > max(usual, delay / 3):
        return None, ("The warning is too short against the life for a quick simulation; try `backtest`.",)
    apart = amount(step, settings.meter)
    if settings.readings.interval is None:
        warnings.append(f"Readings are assumed to come every {apart}; give `readings.interval`.")
    elif step > usual:
        warnings.append(f"To be quick, the simulation takes a reading only every {apart}.")
    work = (life if settings.healthy else delay) / step + 1
    if settings.service:
        work += 2 * len(age_factors(settings.service)) * delay / step
    lives = min(max(int(_READINGS / work), _FEWEST_LIVES), _MOST_LIVES)
    watched = type(policy)(replace(settings, readings=replace(settings.readings, interval=step)))
    found = trial(watched, step, lives, life)
    if found.failures < 3 and lives < settings.cost.failure / settings.cost.preventive * 30:
        warnings.append("Too few simulated parts failed to price that risk: the cost may be too low.")
    return found, tuple(warnings)


def best_fixed_age(model: DefectModel, onset: Onset, cost: Cost) -> tuple[float | None, float]:
    """The age, or None if running to failure is as cheap, and its cost rate."""
    onset_scale = onset.scale or 2 * model.prior_scale
    life = onset_scale * gamma(1 + 1 / onset.shape) + model.prior_scale * gamma(1 + 1 / model.prior_shape)
    to_failure = cost.failure / life
    onsets, delays = (
        _quantiles(onset.shape, onset_scale),
        _quantiles(model.prior_shape, model.prior_scale),
    )
    lives = np.sort((onsets[:, None] + delays).ravel())
    failed = (np.arange(len(lives)) + 0.5) / len(lives)
    uptime = (np.cumsum(lives) - lives / 2) / len(lives) + lives * (1 - failed)
    rates = (cost.preventive * (1 - failed) + cost.failure * failed) / uptime
    best = int(rates.argmin())
    if failed[best] > 0.99 or rates[best] > 0.999 * to_failure:
        return None, to_failure
    return float(lives[best]), float(rates[best])


def _quantiles(shape: float, scale: float) -> Floats:
    return np.asarray(scale * (-np.log1p(-(np.arange(500) + 0.5) / 500)) ** (1 / shape))


def _instruction(settings: ConditionSettings) -> str:
    aim = _AIMS[settings.objective]
    if settings.availability_floor is not None:
        aim += f" with availability of at least {100 * settings.availability_floor:g}%"
    service = " Service it first when that pays." if settings.service else ""
    return f"Estimate the life left at each vibration reading, and replace the part for {aim}.{service}"


def _model_in_words(settings: ConditionSettings, delay: float) -> str:
    model = settings.model
    if settings.healthy is None:
        start = f"A defect starts when vibration reaches {number(settings.onset.level or 0)}"
    else:
        start = f"A healthy part reads about {number(settings.healthy.level)}"
    return (
        f"{start}. A defect leads to failure in {amount(delay, settings.meter)} on average, "
        f"while vibration climbs to about {number(model.floor + model.rise)}."
    )
