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
from policies.fitting import CannotFit, FailureActions, Fit, FitRequest, LifeData, OnFailure
from policies.registry import FITTED, fitter_of
from policies.settings import PLACEHOLDER_RATIO, Cost
from policies.tables.durations import HOURS_PER


class FitOptions(Struct, frozen=True, kw_only=True):
    """What a log cannot tell."""

    preventive_cost: float | None = None
    failure_cost: float | None = None
    lead: float = 0.0
    run_to_failure: bool = False
    """Every record ends in a failure."""
    policy: str | None = None
    """One of FITTED. None leaves the choice to the log."""
    on_failure: OnFailure | None = None
    currency: str | None = None

    @property
    def cost(self) -> Cost:
        preventive = self.preventive_cost or 1.0
        if self.preventive_cost is None and self.failure_cost is not None:
            preventive = self.failure_cost / PLACEHOLDER_RATIO
        failure = self.failure_cost or preventive * PLACEHOLDER_RATIO
        made_up = self.preventive_cost is None or self.failure_cost is None
        return Cost(preventive=preventive, failure=failure, placeholder=made_up)

    @property
    def placeholder_warning(self) -> str | None:
        if not self.cost.placeholder:
            return None
        return (
            f"The costs are placeholders: a failure is taken to cost {PLACEHOLDER_RATIO:g} times a planned "
            "job. Every limit depends on them, so give --preventive-cost and --failure-cost."
        )

    def follows_failure(self, record: LifeData) -> OnFailure | None:
        """The user's word goes before the log's. None if neither says."""
        if self.policy is not None:
            return "replace" if fitter_of(self.policy).one_failure else "repair"
        return self.on_failure or record.actions().usual

    def assumption(self, actions: FailureActions, renews: bool) -> tuple[str, ...]:
        """A warning if neither the user nor the log has said that a failure does, or does not, end a life."""
        return () if self.policy or self.on_failure else actions.assumption(renews)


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
            on_failure=terms.follows_failure(record),
            bootstrap=bootstrap,
            progress=progress,
        )
        try:
            fit = _with_actions(_fit(request, record, terms.policy), record, terms)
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


def _with_actions(fit: Fit, record: LifeData, terms: FitOptions) -> Fit:
    """Sets what the chosen policy assumes of a failure against what the log and the user say."""
    policy, actions = fit.settings["policy"], record.actions()
    renews = fitter_of(policy).one_failure
    warnings: tuple[str, ...] = ()
    if fit.evidence is not None:
        assumed = terms.assumption(actions, renews)
        counts = {"repaired": actions.repaired, "replaced": actions.replaced}
        evidence = replace(fit.evidence, **counts, cautions=(*fit.evidence.cautions, *assumed))
        fit, warnings = replace(fit, evidence=evidence), (*assumed, *evidence.against_assumption(renews))
    elif renews and terms.on_failure == "repair":
        warnings = (f"--on-failure repair is not used: under {policy} a failure ends the part's life.",)
    figures = {"on_failure": "replace" if renews else "repair", "actions": actions._asdict()}
    return replace(fit, findings=fit.findings.extended(figures, (), warnings))


def _unfitted(request: FitRequest, why: str) -> Fit:
    figures = {"unit": request.unit, "assets": len({life.asset for life in request.lives}), "best": None}
    figures["failures"] = sum(len(life.failures) for life in request.lives)
    findings = Findings(figures=figures, text=("No model could be fitted.",), warnings=(why,))
    renewed = {"on_failure": "replace"} if request.on_failure == "replace" else {}
    return Fit(findings=findings, settings={"policy": UNPLANNED, **renewed}, comments={"policy": why})


def _table(name: str, record: LifeData, fit: Fit, terms: FitOptions) -> str:
    settings: dict[str, Any] = {"name": name}
    if record.meter != "hours":
        settings["meter"] = record.meter
    settings |= fit.table()
    settings["cost"] = {"preventive": terms.cost.preventive, "failure": terms.cost.failure}
    settings["cost"]["placeholder"] = terms.cost.placeholder or None
    settings |= {"currency": terms.currency, "lead": terms.lead}
    cost = "What one planned job and one failure cost, downtime included. Only their ratio moves a limit."
    kept = fit.evidence.cautions if fit.evidence else ()
    comments = {
        "name": " ".join(f"Warning: {warning}" for warning in fit.findings.warnings if warning not in kept),
        **fit.comments,
        "evidence": "How sure the model is: `shape` is its 95% interval. Plans and orders repeat any doubt.",
        "cost": f"PLACEHOLDERS: put in your own. {cost}" if terms.placeholder_warning else cost,
        "lead": "How long before the due point an order opens: the notice that the workshop needs.",
    }
    return component_table(settings, {key: text for key, text in comments.items() if text})
