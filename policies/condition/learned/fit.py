"""From lives with readings to a `condition` component, with findings for a planner."""

from collections.abc import Iterator
from math import exp, gamma
from typing import Any

import msgspec
import numpy as np

from policies.condition.learned.learning import Learned, learn
from policies.condition.learned.runs import plausibly_aged, resting_level, runs_of
from policies.findings import Findings, Listing
from policies.fitting import Fit, FitRequest
from policies.wording import amount, number

_FEW_FAILURES = 8
# The keys that hold a time, with its power.
_TIMES = {"prior_scale": 1, "decay": -1, "scale": 1, "run_in": 1, "interval": 1, "correlation_time": 1}


def fit_condition(request: FitRequest) -> Fit:
    """Raises CannotFit if no life with readings failed, or if the readings give no warning."""
    least = resting_level(request.lives)
    learned = learn(plausibly_aged(runs_of(request.lives, least)), least)
    failures = sum(run.failed for run in learned.runs)
    figures = {
        "unit": request.unit,
        "assets": len({life.asset for life in request.lives}),
        "lives": len(learned.runs),
        "failures": failures,
        "best": "condition",
        **_tables(learned, request.unit_size),
        "coverage": learned.coverage,
    }
    findings = Findings(
        figures=figures, text=_text(learned, request), warnings=tuple(_warnings(learned, request))
    )
    comments = {
        "policy": "Replace when the residual life that the vibration shows makes waiting dearer.",
        "model": f"From the onset of a defect to failure, and the readings meanwhile; {failures} failures.",
        "onset": "The age at which a defect starts.",
        "healthy": "The readings before it, spikes and run-in included.",
        "readings": "How far single readings are trusted.",
    }
    return Fit(
        findings=findings, settings={"policy": "condition", **_tables(learned, 1.0)}, comments=comments
    )


def _tables(learned: Learned, unit_size: float) -> dict[str, dict[str, Any]]:
    def stated(key: str, value: Any) -> Any:
        if isinstance(value, tuple | list):
            return [stated(key, item) for item in value]
        return float(f"{value / unit_size ** _TIMES.get(key, 0):.6g}") if isinstance(value, float) else value

    return {
        name: {
            key: stated(key, value)
            for key, value in msgspec.structs.asdict(getattr(learned, name)).items()
            if value is not None
        }
        for name in ("model", "onset", "healthy", "readings")
    }


def _text(learned: Learned, request: FitRequest) -> tuple[str | Listing, ...]:
    model, onset, readings = learned.model, learned.onset, learned.readings

    def spread(scale: float, shape: float) -> tuple[str, ...]:
        # Cumulative hazards at the 10%, 50% and 90% points.
        return tuple(
            amount(scale * hazard ** (1 / shape), request.meter) for hazard in (0.1054, 0.6931, 2.303)
        )

    failures = sum(run.failed for run in learned.runs)
    mean_delay = amount(model.prior_scale * gamma(1 + 1 / model.prior_shape), request.meter)
    rows = (
        ("Age at which a defect starts", *spread(onset.scale or 0.0, onset.shape)),
        ("From then to failure", *spread(model.prior_scale, model.prior_shape)),
    )
    trust = "Successive readings are independent, and each counts in full."
    if readings.correlation_time:
        memory = amount(readings.correlation_time, request.meter)
        trust = f"Readings within about {memory} of each other are alike, and count for less."
    return (
        f"Vibration gives warning: a healthy part reads about {number(learned.healthy.level)} and a failing "
        f"one about {number(model.floor + model.rise)}, and a defect lasts {mean_delay} on average.",
        f"Chosen model: residual life from vibration, from {len(learned.runs):,} lives, of which "
        f"{failures:,} ended in failure.",
        Listing(("", "1 in 10 within", "Half within", "9 in 10 within"), rows),
        trust,
        f"On these same lives, the 90% band held the true residual life for {learned.coverage:.0%} of the "
        "readings in the second half of life.",
    )


def _warnings(learned: Learned, request: FitRequest) -> Iterator[str]:
    failed = [run for run in learned.runs if run.failed]
    if len(failed) < _FEW_FAILURES:
        yield (
            f"With so few failures ({len(failed)}) the figures are rough, and the model was widened to allow "
            "for that. Fit again when there are more."
        )
    if unread := len(request.lives) - len(learned.runs):
        yield f"Left out: {unread:,} of {len(request.lives):,} lives, with fewer than two readings."
    late = sum(life.entry > 0 for life in request.lives) - sum(run.entry > 0 for run in learned.runs)
    if late > unread:
        yield (
            "Some parts enter the log far older than any was seen to live, so they were counted as new at "
            "their first reading. State their ages with start events, for the agent too."
        )
    levels = [np.median(run.logs[: max(2, len(run.logs) // 3)]) for run in learned.runs]
    low, high = map(exp, np.quantile(levels, [0.2, 0.8]))
    if high > 2.5 * low:
        yield (
            f"Healthy parts read very differently, from about {number(low)} to {number(high)}, and one model "
            "blurs them. Fit each group of like sensors on its own, and give each its own `assets` pattern."
        )
    if learned.coverage < 0.8:
        yield f"The model fits poorly: its 90% band held the truth only {learned.coverage:.0%} of the time."
    notice = request.lead + (learned.readings.interval or 0.0)
    if sudden := sum(run.end - run.onset[1] < request.lead or run.sound == len(run.ages) for run in failed):
        yield (
            f"{sudden:,} of {len(failed):,} failures showed too late for an order, or not at all. An order "
            f"takes {amount(notice, request.meter)} of warning: read more often, or shorten the lead."
        )
    if request.bootstrap:
        yield "--bootstrap applies to overhaul limits, so it was not used for this component."
