"""From the records of a log to a fleet file."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from agent.fleet.writer import comment, component_table
from policies.backtesting import UNPLANNED
from policies.errors import InputError
from policies.findings import Findings
from policies.fitting import CannotFit, Fit, FitRequest, LifeData
from policies.registry import FITTED, fitter_of
from policies.settings import Cost
from policies.tables.durations import HOURS_PER

_PLACEHOLDER_RATIO = 3.0


class FitOptions(Struct, frozen=True, kw_only=True):
    """What a log cannot tell."""

    preventive_cost: float | None = None
    failure_cost: float | None = None
    lead: float = 0.0
    run_to_failure: bool = False
    """Every record ends in a failure."""
    policy: str | None = None
    """One of FITTED. None leaves the choice to the log."""

    @property
    def cost(self) -> Cost:
        preventive = self.preventive_cost or 1.0
        if self.preventive_cost is None and self.failure_cost is not None:
            preventive = self.failure_cost / _PLACEHOLDER_RATIO
        return Cost(preventive=preventive, failure=self.failure_cost or preventive * _PLACEHOLDER_RATIO)

    @property
    def placeholder_warning(self) -> str | None:
        if self.preventive_cost is not None and self.failure_cost is not None:
            return None
        return (
            f"The costs are placeholders: a failure is taken to cost {_PLACEHOLDER_RATIO:g} times a planned "
            "job. Every limit depends on them, so give --preventive-cost and --failure-cost."
        )


class FittedFleet(Struct, frozen=True):
    findings: dict[str, Findings]
    """By component."""
    text: str
    """The fleet file."""
    records: Mapping[str, LifeData]
    """What was fitted, by component."""


def fit_fleet(
    records: Mapping[str, LifeData],
    terms: FitOptions,
    unit: str = "hours",
    bootstrap: int = 0,
    progress: Callable[[], None] | None = None,
) -> FittedFleet:
    """Raises InputError if no component can be fitted. One that cannot runs to failure, with a warning."""
    findings, tables, faults = {}, [], []
    for name, record in records.items():
        own_unit = {"hours": unit, "calendar": "days"}.get(record.meter, record.meter)
        request = FitRequest(
            lives=tuple(record.lives),
            meter=record.meter,
            unit=own_unit,
            unit_size=HOURS_PER.get(own_unit, 1.0),
            cost=terms.cost,
            lead=terms.lead,
            run_to_failure=terms.run_to_failure,
            bootstrap=bootstrap,
            progress=progress,
        )
        try:
            fit = _fit(request, record, terms.policy)
        except CannotFit as error:
            faults.append(f"{name}: {error}" if len(records) > 1 else str(error))
            fit = _unfitted(request, str(error))
        findings[name] = replace(
            fit.findings,
            figures={**fit.findings.figures, "policy": fit.settings["policy"]},
            warnings=(*fit.findings.warnings, *record.assumptions),
        )
        tables.append(_table(name, record, fit, terms))
    if len(faults) == len(records):
        raise InputError(" ".join(faults))
    heading = comment(
        "Written by `haulwatch fit`. Durations are in hours. `haulwatch plan` shows the limits."
    )
    return FittedFleet(findings, "\n".join((heading + "\n", *tables)), records)


def _fit(request: FitRequest, data: LifeData, asked: str | None) -> Fit:
    """Each policy may take the log, or leave it to those that are simpler."""
    lives = tuple(data.repaired_lives or data.lives)
    fit = partial(fitter_of(FITTED[0]).fit, replace(request, lives=lives))
    for name in FITTED[1:]:
        fit = partial(fitter_of(name).choose, data, request, asked, fit)
    return fit()


def _unfitted(request: FitRequest, why: str) -> Fit:
    figures = {"unit": request.unit, "assets": len({life.asset for life in request.lives}), "best": None}
    figures["failures"] = sum(len(life.failures) for life in request.lives)
    findings = Findings(figures=figures, text=("No model could be fitted.",), warnings=(why,))
    return Fit(findings=findings, settings={"policy": UNPLANNED}, comments={"policy": why})


def _table(name: str, record: LifeData, fit: Fit, terms: FitOptions) -> str:
    settings: dict[str, Any] = {"name": name}
    if record.meter != "hours":
        settings["meter"] = record.meter
    settings |= fit.settings
    settings["cost"] = {"preventive": terms.cost.preventive, "failure": terms.cost.failure}
    settings["lead"] = terms.lead
    cost = "What one planned job and one failure cost, downtime included. Only their ratio moves a limit."
    comments = {
        "name": " ".join(f"Warning: {warning}" for warning in fit.findings.warnings),
        **fit.comments,
        "cost": f"PLACEHOLDERS: put in your own. {cost}" if terms.placeholder_warning else cost,
        "lead": "How long before the due point an order opens: the notice that the workshop needs.",
    }
    return component_table(settings, {key: text for key, text in comments.items() if text})
