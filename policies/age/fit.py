"""From lives that a failure ends to a Weibull life.

Its likelihood is that of minimal repair on the same lives, so the repair fit's machinery finds it.
"""

from collections.abc import Callable, Iterator, Sequence
from math import gamma
from random import Random

from msgspec.structs import replace

from policies.age.plan import AgeCurve
from policies.evidence import FEW_FAILURES
from policies.findings import Findings
from policies.fitting import CannotFit, Fit, FitRequest, Fitter, Life, LifeData
from policies.repair import fit as repair
from policies.repair.bootstrap import spread_of
from policies.repair.estimation import Estimate, RepairLog
from policies.wording import amount, counted


class AgeFitter(Fitter):
    one_failure = True

    def fit(self, request: FitRequest) -> Fit:
        record = RepairLog(request.lives)
        best, failures = record.minimal, record.exposure.failures
        sections = [
            _conclusion(record, best, request),
            (repair.ranking(record, [best], best, request)[0], []),
            repair.mean_failures(record, best.model, request),
            repair.reliability(record, best.model, request),
            *([_bootstrap(request)] if request.bootstrap else []),
        ]
        figures = {key: value for found, _ in sections for key, value in found.items()}
        evidence = repair.evidence_of(record, best, figures)
        warnings = (*_data_warnings(request.lives, failures), *repair.shape_warnings(best, evidence))
        text = tuple(line for _, lines in sections for line in lines)
        model = {"shape": float(f"{best.model.shape:.6g}"), "scale": float(f"{best.model.scale:.6g}")}
        return Fit(
            findings=Findings(figures=figures, text=text, warnings=warnings),
            settings={"policy": self.name, "model": model},
            evidence=evidence,
            comments={
                "policy": "Change out at a failure, or at the best age if any pays.",
                "model": f"A Weibull life, fitted to {counted(failures, 'failure')}; 63% of parts fail by "
                f"{amount(best.model.scale, request.meter)}. A shape above 1 means wear-out.",
            },
        )

    def choose(
        self, data: LifeData, request: FitRequest, asked: str | None, simpler: Callable[[], Fit]
    ) -> Fit:
        if request.on_failure == "replace" and asked in (None, self.name):
            return self.fit(replace(request, lives=tuple(data.replaced_lives)))
        return simpler()


def _conclusion(record: RepairLog, best: Estimate, request: FitRequest) -> repair.Section:
    model, failures, size = best.model, record.exposure.failures, request.unit_size
    assets, mean = len({life.asset for life in request.lives}), model.scale * gamma(1 + 1 / model.shape)
    unfailed = sum(not life.failures for life in request.lives)
    life = {"shape": model.shape, "scale": model.scale / size, "mean_life": mean / size, "censored": unfailed}
    scales = [end / size for end in best.intervals.scale]
    life_figures = life | {"intervals": {"shape": list(best.intervals.shape), "scale": scales}}
    figures = {"unit": request.unit, "assets": assets, "failures": failures, "best": best.name}
    return {**figures, "age": life_figures}, [
        f"{repair.trend_in_words(best)} "
        f"Left to fail, a part lasts {repair.stretch(mean, request)} on average.",
        f"Chosen model: a Weibull life that ends in a change-out, with scale "
        f"{repair.stretch(model.scale, request)}, from {counted(failures, 'failure')} and "
        f"{counted(unfailed, 'part')} that did not fail, on {counted(assets, 'asset')}.",
    ]


def _bootstrap(request: FitRequest) -> repair.Section:
    """Lives are drawn from the log: a model cannot say when a failed part's record would have ended."""
    random, limits = Random(request.seed), []
    for _ in range(request.bootstrap):
        try:
            model = RepairLog(random.choices(request.lives, k=len(request.lives))).minimal.model
        except CannotFit:
            pass
        else:
            limits.append(AgeCurve(model.shape, model.scale, request.cost).best)
        if request.progress:
            request.progress()
    spread, unfitted = spread_of(limits), request.bootstrap - len(limits)
    figures, text = repair.spreads([("interval", "Change-out age", spread)], unfitted, request, "resampled")
    # A part that is never repaired acts its age, so a threshold on its virtual age is the same limit.
    found = figures["bootstrap"]
    found |= {"threshold": found["interval"], "no_threshold": found["no_interval"]}
    return figures, text


def _data_warnings(lives: Sequence[Life], used: int) -> Iterator[str]:
    if used < FEW_FAILURES:
        yield f"With so few failures ({used}) the figures are rough. Fit again when there are more."
    if unused := sum(len(life.failures) for life in lives) - used:
        yield (
            f"Left out: {counted(unused, 'failure')} with no running time on record since the part was "
            "fitted or last failed. If one job was entered twice, remove the repeat."
        )
