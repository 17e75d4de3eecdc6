"""From lives on two meters to a `two_scale` model, with the fleet's usage profiles."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from policies.evidence import FEW_FAILURES, Evidence
from policies.findings import Findings, Listing
from policies.fitting import CannotFit, Fit, FitRequest, Fitter, Life, LifeData, replaced_at_failure
from policies.settings import Meter
from policies.two_scale.estimation import SHAPE_RANGE, Estimate, Sample
from policies.wording import number

_FEWEST_FAILURES = 3
_MOST_PROFILES = 20
# Ratios that vary by less than this share of their mean differ by rounding alone.
_SAME_RATIO = 0.01
# Waiting for a spare lengthens short lives on the calendar, which can pass for wear within this spread.
_SAME_PACE = 0.15
# Estimates disagree if the second meter's share of the wear differs by more than this.
_DISAGREEMENT = 0.15
# Twice the gain in log-likelihood that chance alone exceeds one time in twenty, for a weight of 0 or more.
_CHANCE = 2.71
_TITLES = {"likelihood": "Likelihood", "regression": "Weibull plot", "least_variation": "Least variation"}


class TwoScaleFit(NamedTuple):
    fit: Fit
    helps: bool
    """The second meter explains the failures better than the first alone."""


class TwoScaleFitter(Fitter):
    one_failure = True

    def fit(self, request: FitRequest) -> Fit:
        return fit_two_scale(request).fit

    def choose(
        self, data: LifeData, request: FitRequest, asked: str | None, simpler: Callable[[], Fit]
    ) -> Fit:
        """Where failures carry a second meter, this fit stands beside the simpler one."""
        plain, wanted = simpler(), asked == self.name
        metered = (life.failures and life.ratios.keys() - {"calendar"} for life in data.replaced_lives)
        if not wanted and not any(metered):
            return plain
        try:
            fit, helps = fit_two_scale(replace(request, lives=tuple(data.replaced_lives)))
        except CannotFit:
            if wanted:
                raise
            return plain
        seen = replaced_at_failure(data.repaired_lives or data.lives)
        replaced = request.on_failure == "replace" or (request.on_failure is None and seen)
        own, other = fit.findings, plain.findings
        figures = {**other.figures, **own.figures}
        if wanted or (asked is None and replaced and helps):
            lead = "Each failure is taken to end a part's life, so the policy is two_scale."
            doubt = () if seen else ("Parts run on after failures in this log; each is taken as replaced.",)
            text, warnings = (lead, *own.text), (*doubt * wanted, *own.warnings)
            return replace(fit, findings=Findings(figures=figures, text=text, warnings=warnings))
        aside = "To set limits on both meters for a part that is changed out, use --policy two_scale."
        text = (*other.text, *(own.text if replaced else ()), aside)
        warnings = tuple(dict.fromkeys((*other.warnings, *(own.warnings if replaced else ()))))
        return replace(plain, findings=Findings(figures=figures, text=text, warnings=warnings))


def fit_two_scale(request: FitRequest) -> TwoScaleFit:
    """A failure must end each life. Of several second meters, the one that explains most is used."""
    lives = [life for life in request.lives if life.end > life.entry]
    failures = [life for life in lives if life.failures]
    if len({life.end for life in failures}) < _FEWEST_FAILURES:
        raise CannotFit("a two-scale model needs failures at three different ages or more; use a longer log")
    fits = {}
    for second in dict.fromkeys(meter for life in failures for meter in life.ratios):
        known = [life for life in lives if second in life.ratios]
        ends = [life.end for life in known if life.failures]
        enough = len(set(ends)) >= _FEWEST_FAILURES and 2 * len(ends) >= len(failures)
        ratios = np.array([life.ratios[second] for life in known])
        if enough and ratios.any() and (second != "calendar" or ratios.std() > _SAME_PACE * ratios.mean()):
            fits[second] = _fit(request, known, second, len(lives) - len(known))
    # Every dated log has a calendar, so that must beat the meters by more than chance.
    calendar = fits.pop("calendar", None)
    gain, best = max(fits.values(), key=lambda pair: pair[0]) if fits else _fit(request, lives, None, 0)
    return calendar[1] if calendar and 2 * (calendar[0] - gain) > _CHANCE else best


def _fit(
    request: FitRequest, lives: Sequence[Life], second: Meter | None, left_out: int
) -> tuple[float, TwoScaleFit]:
    """The gain in log-likelihood over the first meter alone, and the fit."""
    sample, first, size = Sample(lives, second), request.meter, request.unit_size
    alone = sample.likelihood(0.0)
    estimates, helps, warnings = {"likelihood": alone}, False, []
    figures: dict[str, Any] = {"second_meter": second, "failures": sample.failures}
    figures["censored"] = len(lives) - sample.failures
    if second is None:
        verdict = f"The failures have no second meter, so this is plain age replacement on {first}."
    elif sample.ratios.std() < _SAME_RATIO * sample.mean_ratio:
        verdict = (
            f"Every life has the same ratio of {second} to {request.unit}, "
            f"{number(sample.mean_ratio * size)}, so the log cannot tell which of them wears the part."
        )
    else:
        estimates = {"likelihood": sample.likelihood(), "regression": sample.regression()}
        estimates["least_variation"] = sample.least_variation()
        straight = figures["one_meter_r_squared"] = sample.regression(0.0).score
        proven = 2 * (estimates["likelihood"].score - alone.score) > _CHANCE
        share = sample.wear_share(estimates["likelihood"].weight)
        helps = proven or (share > 0.05 and 1 - estimates["regression"].score < (1 - straight) / 4)
        cause = "calendar time" if second == "calendar" else second
        verdict = f"Counting {second} explains the failures no better than {first} alone."
        if helps:
            verdict = f"About {share:.0%} of this part's wear comes with {cause}, the rest with {first}."
        if helps and not proven:
            warnings.append(
                f"Counting {second} straightens the Weibull plot, but their effect could still be chance."
            )
        shares = [sample.wear_share(estimate.weight) for estimate in estimates.values()]
        if max(shares) - min(shares) > _DISAGREEMENT:
            warnings.append(
                f"The three estimators disagree: they put {min(shares):.0%} to {max(shares):.0%} of the wear "
                f"down to {cause}. Trust the likelihood most, and fit again as failures come in."
            )
    best = estimates["likelihood"]
    if sample.failures < FEW_FAILURES or best.shape > 0.99 * SHAPE_RANGE[1]:
        warnings.append("The failures are too few or too alike for a firm two-scale model.")
    low, high = sample.shape_interval(best)
    evidence = Evidence(failures=sample.failures, shape=(low, high), cautions=tuple(warnings))
    if low <= 1:
        warnings.append(evidence.unestablished())
    if left_out:
        warnings.append(f"Lives with no reading of {second} are left out of the two-scale fit: {left_out:,}.")

    figures |= {"helps": helps, "verdict": verdict, "shape_interval": [low, high]}
    figures |= {name: _figures(name, estimate, sample, size) for name, estimate in estimates.items()}
    model = {key: float(f"{getattr(best, key):.6g}") for key in ("shape", "scale", "weight")}
    settings: dict[str, Any] = {"policy": "two_scale"}
    if second not in (None, "cycles") or first == "cycles":
        settings["second_meter"] = second or "hours"
    settings["model"] = model
    if second is not None:
        ratios, counts = _profiles(lives, second)
        key = "cycles_per_hour" if (first, second) == ("hours", "cycles") else "ratios"
        settings["profiles"] = {key: ratios, "assets": counts}
        figures["profiles"] = {"ratios": [ratio * size for ratio in ratios], "assets": counts}
    rows = tuple(
        (_TITLES[name], *(number(figures[name][key]) for key in ("weight", "shape", "scale")))
        for name in estimates
    )
    table = Listing(("Two-scale estimator", "Weight", "Shape", f"Scale ({request.unit})"), rows)
    comments = {
        "policy": "Replace at failure, or at the first of the limits. Without wear-out: run to failure.",
        "model": f"Life is Weibull in {first} + weight * {second or 'a second meter'}: the "
        f"maximum-likelihood fit to {sample.failures:,} failures. A shape above 1 means wear-out.",
        "profiles": f"The ratios of {second} to {first} in the log, and how many assets work at each.",
    }
    findings = Findings(figures={"two_scale": figures}, text=(verdict, table), warnings=tuple(warnings))
    fit = Fit(findings=findings, settings=settings, evidence=evidence, comments=comments)
    return best.score - alone.score, TwoScaleFit(fit, helps)


def _figures(name: str, estimate: Estimate, sample: Sample, size: float) -> dict[str, float]:
    """In the log's own unit."""
    figures = {"weight": estimate.weight / size, "shape": estimate.shape, "scale": estimate.scale / size}
    if name == "likelihood":
        return figures | {"loglik": estimate.score + sample.failures * float(np.log(size))}
    return figures | {"r_squared" if name == "regression" else "variation": estimate.score}


def _profiles(lives: Sequence[Life], second: Meter) -> tuple[list[float], list[int]]:
    """Each asset's overall ratio. A fleet with too many different ones is cut into groups of equal size."""
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for life in lives:
        totals[life.asset][0] += life.ratios[second] * (life.end - life.entry)
        totals[life.asset][1] += life.end - life.entry
    ratios = np.sort([used / run for used, run in totals.values()]).clip(1e-9, 1e9)
    counts: dict[float, int] = defaultdict(int)
    few = len({f"{ratio:.4g}" for ratio in ratios}) <= _MOST_PROFILES
    for group in np.array_split(ratios, len(ratios) if few else _MOST_PROFILES):
        counts[float(f"{group.mean():.4g}")] += len(group)
    return list(counts), list(counts.values())
