"""From lives to a chosen repair model, with findings for a planner and settings for a fleet file."""

from collections.abc import Iterator, Sequence
from math import exp, floor, log, log10
from typing import Any

from msgspec.structs import replace

from policies.evidence import FEW_FAILURES, Evidence
from policies.findings import Findings, Listing
from policies.fitting import Fit, FitRequest, Fitter
from policies.repair.bootstrap import Spread, bootstrap_limits
from policies.repair.estimation import Estimate, RepairLog, at_shape_limit, choose
from policies.repair.mean_failures import compare
from policies.repair.model import RepairModel
from policies.repair.wear import Wear, WearLaw
from policies.wording import amount, counted, number

Section = tuple[dict[str, Any], list[str | Listing]]


class DynamicFitter(Fitter):
    def fit(self, request: FitRequest) -> Fit:
        return fit_repair(request)


class PeriodicFitter(Fitter):
    def fit(self, request: FitRequest) -> Fit:
        fit = fit_repair(request)
        comments = {**fit.comments, "policy": "Overhaul at the best fixed age, if any pays."}
        return replace(fit, settings={**fit.settings, "policy": self.name}, comments=comments)


def fit_repair(request: FitRequest) -> Fit:
    """Fit minimal repair, ARA and ARI, and choose one. Raises CannotFit if there is no failure."""
    record = RepairLog(request.lives)
    estimates = record.fit_all()
    best = choose(estimates, record.exposure.failures)
    sections = [
        _conclusion(record, best, request),
        ranking(record, estimates, best, request),
        mean_failures(record, best.model, request),
        reliability(record, best.model, request),
    ]
    if request.bootstrap:
        sections.append(_bootstrap(best.model, request))
    figures = {key: value for found, _ in sections for key, value in found.items()}
    evidence = evidence_of(record, best, figures)
    findings = Findings(
        figures=figures,
        text=tuple(line for _, text in sections for line in text),
        warnings=(
            *_data_warnings(record),
            *shape_warnings(best, evidence),
            *_repair_warnings(record, estimates),
        ),
    )
    return Fit(
        findings=findings,
        settings={"policy": "dynamic", "model": _model_table(best.model)},
        evidence=evidence,
        comments={
            "policy": "Overhaul when wear reaches its best limit. Without wear-out: run to failure.",
            "model": f"{_title(best.model)}, fitted to {counted(record.exposure.failures, 'failure')}; "
            f"scale is {amount(best.model.scale, request.meter)}. A shape above 1 means wear-out.",
        },
    )


def evidence_of(record: RepairLog, best: Estimate, figures: dict[str, Any]) -> Evidence:
    """`figures` holds those of `mean_failures`."""
    cautions = [*_on_the_shape(best)]
    if not figures["mean_failures"]["within_chance"]:
        cautions.append(
            "The model strays from the log's failures by more than chance explains: use with care."
        )
    return Evidence(failures=record.exposure.failures, shape=best.intervals.shape, cautions=tuple(cautions))


def _model_table(model: RepairModel) -> dict[str, Any]:
    table = {"shape": float(f"{model.shape:.6g}"), "scale": float(f"{model.scale:.6g}")}
    if model.repair == "minimal":
        return {"repair": model.repair, **table}
    return {"repair": model.repair, "memory": model.memory, **table, "theta": float(f"{model.theta:.6g}")}


def trend_in_words(best: Estimate) -> str:
    low, high = best.intervals.shape
    if low > 1:
        trend = "This part wears out: failures come faster as it ages"
    elif high < 1:
        trend = "This part does not wear out: failures slow down as it ages"
    else:
        trend = "The log does not show whether this part wears out"
    return f"{trend} (shape {best.model.shape:.2f}, 95% interval {low:.2f} to {high:.2f})."


def _conclusion(record: RepairLog, best: Estimate, request: FitRequest) -> Section:
    model, failures = best.model, record.exposure.failures
    assets = len({life.asset for life in request.lives})
    if model.repair == "minimal":
        repair = "A repair is taken to leave the part as it was just before the failure."
    else:
        least, most = best.intervals.theta
        repair = (
            f"A repair leaves about {model.wear_left:.0%} of the wear (likely {least:.0%} to {most:.0%})."
        )
    return {"unit": request.unit, "assets": assets, "failures": failures, "best": best.name}, [
        f"{trend_in_words(best)} {repair}",
        f"Chosen model: {_title(model)}, from {counted(failures, 'failure')} on {counted(assets, 'asset')}.",
    ]


def ranking(record: RepairLog, estimates: Sequence[Estimate], best: Estimate, request: FitRequest) -> Section:
    failures, size = record.exposure.failures, request.unit_size
    least = min(estimate.aic for estimate in estimates)
    total = sum(exp((least - estimate.aic) / 2) for estimate in estimates)
    models: dict[str, Any] = {}
    rows = []
    for estimate in sorted(estimates, key=lambda one: (one is not best, one.aic)):
        model, intervals = estimate.model, estimate.intervals
        loglik = estimate.loglik + failures * log(size)
        models[estimate.name] = {
            "loglik": loglik,
            "shape": model.shape,
            "scale": model.scale / size,
            "theta": model.wear_left,
            "aic": 2 * estimate.parameters - 2 * loglik,
            "bic": log(failures) * estimate.parameters - 2 * loglik,
            "weight": exp((least - estimate.aic) / 2) / total,
            "intervals": {
                "shape": list(intervals.shape),
                "scale": [end / size for end in intervals.scale],
                "theta": list(intervals.theta),
            },
        }
        if estimate is best or model.memory in (1, "inf"):
            rows.append(
                (
                    _title(model) + (" (chosen)" if estimate is best else ""),
                    f"{model.shape:.2f}",
                    stretch(model.scale, request),
                    f"{model.wear_left:.0%}",
                    f"{models[estimate.name]['aic']:.1f}",
                )
            )
    headers = ("Model", "Shape", "Scale", "Wear left", "AIC (lower is better)")
    return {"models": models}, [Listing(headers, tuple(rows))]


def mean_failures(record: RepairLog, model: RepairModel, request: FitRequest) -> Section:
    curves = compare(record.exposure, model, request.seed)
    points = [
        {"age": float(age) / request.unit_size, "observed": float(observed), "model": float(modelled)}
        for age, observed, modelled in zip(curves.ages, curves.observed, curves.modelled, strict=True)
    ]
    verdict = (
        "which chance can explain" if curves.within_chance else "more than chance explains: use with care"
    )
    return {"mean_failures": {"points": points, "gap": curves.gap, "within_chance": curves.within_chance}}, [
        f"The model's failures per part differ from the log's (Nelson-Aalen) by up to {curves.gap:.0%}, "
        f"{verdict}."
    ]


def reliability(record: RepairLog, model: RepairModel, request: FitRequest) -> Section:
    exposure, size, law = record.exposure, request.unit_size, WearLaw(model)
    mean_gap = float((exposure.stop - exposure.start).sum()) * exposure.span / exposure.failures
    decade = 10.0 ** floor(log10(mean_gap / size))
    horizons = (decade / 10, decade / 2, decade)
    assets: dict[str, Any] = {}
    for asset, life in {life.asset: life for life in request.lives}.items():
        wear, age = Wear(), 0.0
        if life.ended_by == "record":
            age = life.end
            for failure in life.failures:
                wear = law.repaired(wear, failure)
        chances = [exp(-law.failures_between(wear, age, age + over * size)) for over in horizons]
        assets[asset] = {"age": age / size, "chances": chances}
    weakest = sorted(assets.items(), key=lambda item: item[1]["chances"][1])[:5]
    rows = tuple(
        (asset, stretch(found["age"] * size, request), *(f"{chance:.0%}" for chance in found["chances"]))
        for asset, found in weakest
    )
    return {"reliability": {"over": list(horizons), "assets": assets}}, [
        "Chance of running on without a failure from the end of the record, most at risk first:",
        Listing(("Asset", "Age", *(f"Next {stretch(over * size, request)}" for over in horizons)), rows),
    ]


def _bootstrap(model: RepairModel, request: FitRequest) -> Section:
    found = bootstrap_limits(model, request)
    limits = (
        ("interval", "Periodic interval", found.interval),
        ("threshold", "Dynamic threshold", found.threshold),
    )
    return spreads(limits, found.unfitted, request, "simulated")


def spreads(
    limits: Sequence[tuple[str, str, Spread]], unfitted: int, request: FitRequest, made: str
) -> Section:
    """Each limit has its key and its title. `made` says how the bootstrap came by its logs."""
    figures: dict[str, Any] = {"samples": request.bootstrap, "unfitted": unfitted}
    rows = []
    for key, title, (low, high, no_optimum) in limits:
        figures[key] = [None if end is None else end / request.unit_size for end in (low, high)]
        figures[f"no_{key}"] = no_optimum
        ends = ("no limit" if end is None else stretch(end, request) for end in (low, high))
        rows.append((title, *ends, str(no_optimum)))
    text: list[str | Listing] = [
        f"95% intervals of the best limits, from {counted(request.bootstrap, f'{made} log')}:",
        Listing(("Limit", "From", "To", "Logs with no finite optimum"), tuple(rows)),
    ]
    if unfitted:
        text.append(f"Left out, with too few failures to fit: {counted(unfitted, f'{made} log')}.")
    return {"bootstrap": figures}, text


def _data_warnings(record: RepairLog) -> Iterator[str]:
    lives, exposure = record.lives, record.exposure
    if exposure.failures < FEW_FAILURES:
        yield (
            f"With so few failures ({exposure.failures}) the simplest model is used and the figures are "
            "rough. Fit again when there are more."
        )
    if tied := int(exposure.counts[exposure.counts > 1].sum()):
        yield (
            f"{tied} failures are tied: they share their time with another on the same asset. All count, "
            "at the wear before the first. If they are one job entered twice, remove the repeats."
        )
    if at_zero := sum(life.failures.count(0) for life in lives):
        yield f"Left out: {counted(at_zero, 'failure')} at age zero, before the part had run."
    late = [life for life in lives if life.entry > 0]
    if at_entry := sum(life.failures.count(life.entry) for life in late):
        yield f"Counted as a repair only: {counted(at_entry, 'failure')} at the very start of a record."
    if late:
        yield (
            f"Late start in {counted(len(late), 'record')}: only the ages on record count. Earlier repairs "
            "are unknown, so ARA and ARI use such a record from its first failure on, and longer memories "
            "assume earlier repairs at the average rate. A nearly new part is assumed to have had none."
        )


def shape_warnings(best: Estimate, evidence: Evidence) -> Iterator[str]:
    yield from _on_the_shape(best)
    if best.intervals.shape[0] <= 1:
        yield evidence.unestablished()


def _on_the_shape(best: Estimate) -> Iterator[str]:
    if best.shape_assumed:
        yield "The failures fall at too few ages to show a trend, so a constant rate (shape 1) is assumed."
    elif at_shape_limit(best.model.shape):
        yield (
            f"The shape was held at its limit of {best.model.shape:.3g}. Failures this bunched are unusual: "
            "check that planned jobs are not logged as failures."
        )


def _repair_warnings(record: RepairLog, estimates: Sequence[Estimate]) -> Iterator[str]:
    if len(estimates) == 1 and record.exposure.failures >= FEW_FAILURES:
        yield "Too little running time follows a repair to show its effect: minimal repair is assumed."


def _title(model: RepairModel) -> str:
    if model.repair == "minimal":
        return "Minimal repair"
    return f"{model.repair.upper()}, {'full memory' if model.memory == 'inf' else f'memory {model.memory}'}"


def stretch(value: float, request: FitRequest) -> str:
    if request.unit_size == 1:
        return amount(value, request.meter)
    return f"{number(value / request.unit_size)} {request.unit}"
