"""From the records of a log to a fleet file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from agent.fleet.writer import comment, component_table
from agent.learning.lives import Record
from policies.errors import InputError
from policies.findings import Findings
from policies.fitting import CannotFit, Fit, FitRequest, Life
from policies.repair.fit import fit_repair
from policies.settings import Cost
from policies.tables.durations import HOURS_PER

_PLACEHOLDER_RATIO = 3.0


class Terms(Struct, frozen=True, kw_only=True):
    """What a log cannot tell."""

    preventive_cost: float | None = None
    failure_cost: float | None = None
    lead: float = 0.0
    run_to_failure: bool = False
    """Every record ends in a failure."""
    policy: Literal["dynamic", "periodic", "condition", "two_scale"] | None = None
    """None leaves the choice to the log."""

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
    records: Mapping[str, Record]
    """What was fitted, by component."""


def fit_fleet(
    records: Mapping[str, Record],
    terms: Terms,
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
            bootstrap=bootstrap,
            progress=progress,
        )
        try:
            fit = _fit(request, record, terms)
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


def _fit(request: FitRequest, record: Record, terms: Terms) -> Fit:
    """Vibration is used where it supports a model. Failing that, the failures alone may."""
    if record.repaired_lives is None and terms.policy == "condition":
        raise CannotFit("the policy condition needs vibration readings; add them, or leave out --policy")
    if record.repaired_lives is None or terms.policy not in (None, "condition"):
        return _fit_failures(request, record, terms)
    from policies.condition.learned.fit import fit_condition

    try:
        return fit_condition(request)
    except CannotFit as error:
        why = str(error).removesuffix(".") + "."
    if not terms.run_to_failure and "--run-to-failure" not in why:
        why += " If every record ends in a failure that the log leaves out, add --run-to-failure."
    if terms.policy == "condition":
        raise CannotFit(why)
    try:
        fit = _fit_failures(request, record, terms)
    except CannotFit:
        raise CannotFit(why) from None
    warnings = (f"The vibration readings are not used: {why}", *fit.findings.warnings)
    return replace(fit, findings=replace(fit.findings, warnings=warnings))


def _fit_failures(request: FitRequest, record: Record, terms: Terms) -> Fit:
    """The repair fit and, where failures carry a second meter, the two-scale fit beside it."""
    lives = record.repaired_lives or record.lives
    repair = fit_repair(replace(request, lives=tuple(lives)))
    if terms.policy == "periodic":
        comments = {**repair.comments, "policy": "Overhaul at the best fixed age, if any pays."}
        repair = replace(repair, settings={**repair.settings, "policy": "periodic"}, comments=comments)
    asked = terms.policy == "two_scale"
    metered = (life.failures and life.ratios.keys() - {"calendar"} for life in record.replaced_lives)
    if not asked and not any(metered):
        return repair
    from policies.two_scale.fit import fit_two_scale

    try:
        fit, helps = fit_two_scale(replace(request, lives=tuple(record.replaced_lives)))
    except CannotFit:
        if asked:
            raise
        return repair
    replaced = replaced_at_failure(lives)
    own, other = fit.findings, repair.findings
    figures = {**other.figures, **own.figures}
    if asked or (terms.policy is None and replaced and helps):
        lead = "Each failure is taken to end a part's life, so the policy is two_scale."
        aside = "If failures are repaired instead, use --policy dynamic."
        doubt = () if replaced else ("Parts run on after failures in this log; each is taken as replaced.",)
        text, warnings = (lead, *own.text, aside), (*doubt, *own.warnings)
        return replace(fit, findings=Findings(figures=figures, text=text, warnings=warnings))
    aside = "If a failed part is replaced, not repaired, use --policy two_scale."
    text = (*other.text, *(own.text if replaced else ()), aside)
    warnings = (*other.warnings, *(own.warnings if replaced else ()))
    return replace(repair, findings=Findings(figures=figures, text=text, warnings=warnings))


def replaced_at_failure(lives: Sequence[Life]) -> bool:
    """Whether nine failures in ten end a life, give or take the time to fetch a spare."""
    final = sum(len(life.failures) == 1 and life.end <= 1.02 * life.failures[0] for life in lives)
    return final >= 0.9 * sum(len(life.failures) for life in lives)


def _unfitted(request: FitRequest, why: str) -> Fit:
    figures = {"unit": request.unit, "assets": len({life.asset for life in request.lives}), "best": None}
    figures["failures"] = sum(len(life.failures) for life in request.lives)
    findings = Findings(figures=figures, text=("No model could be fitted.",), warnings=(why,))
    return Fit(findings=findings, settings={"policy": "run_to_failure"}, comments={"policy": why})


def _table(name: str, record: Record, fit: Fit, terms: Terms) -> str:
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
