"""How `backtest` gathers its evidence: the site's own practice, and one comparison per component."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from inspect import signature
from typing import TYPE_CHECKING, Any

import click

from agent.errors import InputError, quoted, suggestion
from haulwatch import options

if TYPE_CHECKING:
    from agent.fleet.fitted import Terms
    from agent.fleet.fleet import Component, Fleet
    from agent.logs.lives import Record
    from simulators.backtest.result import Comparison
    from simulators.backtest.site import Site

Practice = Mapping[str, Mapping[str, Any]]
"""By field of `Site`, then by component. The name "" stands for every component."""


@dataclass
class Results:
    components: dict[str, "Comparison"] = field(default_factory=dict)
    programs: dict[str, "Comparison"] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    """Why a component has no comparison."""


def _by_component(read: Callable[[str], object]) -> Callable[..., dict[str, object]]:
    def callback(
        context: click.Context, option: click.Parameter, texts: tuple[str, ...]
    ) -> dict[str, object]:
        pairs = (text.rpartition("=") for text in texts)
        return {name.strip(): read(value) for name, _, value in pairs}

    return callback


def _schedule(text: str) -> float:
    return options.POSITIVE.convert(options.DURATION.convert(text, None, None), None, None)


def _downtime(text: str) -> tuple[float, float]:
    if text.count("/") != 1:
        raise click.BadParameter(
            f"{quoted(text)} will not do; give the hours of a job and of a failure: 8/48"
        )
    job, failure = (options.DURATION.convert(part, None, None) for part in text.split("/"))
    return job, failure


def takes_practice(command: Callable[..., None]) -> Callable[..., None]:
    """Adds an option for each field of `Site`."""
    for name, value, read, help in (
        ("--downtime", "JOB/FAILURE", _downtime, "Hours lost to a planned job and to a failure, as in 8/48."),
        (
            "--alarm",
            "LEVEL",
            lambda text: options.POSITIVE.convert(text, None, None),
            "The site's vibration alarm, to compare with.",
        ),
        ("--schedule", "INTERVAL", _schedule, "The site's fixed schedule, to compare with."),
    ):
        metavar = f"[NAME=]{value}"
        command = click.option(name, metavar=metavar, multiple=True, callback=_by_component(read), help=help)(
            command
        )
    return command


def sites_of(practice: Practice, names: Iterable[str]) -> dict[str, "Site"]:
    """By component. A value with a component's name goes before one without."""
    from simulators.backtest.site import Site

    known = {name.casefold(): name for name in names}
    stated: dict[str, dict[str, Any]] = {key: {} for key in known}
    for option, values in practice.items():
        for name in sorted(values):
            if name and name.casefold() not in known:
                raise InputError(
                    f"--{option}: no component is called {quoted(name)}; {suggestion(name, known.values())}"
                )
            for key in [name.casefold()] if name else known:
                stated[key][option] = values[name]
    return {name: Site(**stated[name.casefold()]) for name in names}


def backtest_records(
    records: Mapping[str, "Record"],
    terms: "Terms",
    fleet: "Fleet | None",
    practice: Practice,
    unit: str,
    seed: int,
) -> Results:
    from policies.fitting import CannotFit

    results, sites = Results(), sites_of(practice, list(records))
    for name, record in records.items():
        try:
            trials = _on_trial(name, record, fleet, len(records) == 1)
        except InputError as error:
            results.skipped[name] = str(error)
            continue
        for label, (component, own) in trials.items():
            try:
                results.components[label] = _compared(own, terms, component, sites[name], unit, seed)
            except (CannotFit, InputError) as error:
                results.skipped[label] = str(error)
    tried = {*results.components, *results.skipped}
    for label in fleet.labelled() if fleet else ():
        if label not in tried:
            results.skipped[label] = "the log holds nothing on it"
    return results


def _on_trial(
    name: str, record: "Record", fleet: "Fleet | None", sole: bool
) -> dict[str, tuple["Component | None", "Record"]]:
    """Each table of the fleet file that the record is about, with the lives of that table's assets."""
    from msgspec.structs import replace

    from agent.logs.lives import UNNAMED

    if fleet is None:
        return {name: (None, record)}
    names = {part.name.casefold() for part in fleet.components}
    key = next(iter(names)) if sole and name == UNNAMED and len(names) == 1 else name.casefold()
    if key not in names:
        mend = suggestion(name, [part.name for part in fleet.components])
        raise InputError(f"the fleet file has no component of this name; {mend}")
    trials: dict[str, tuple[Component | None, Record]] = {}
    for label, part in fleet.labelled().items():
        if part.name.casefold() != key:
            continue
        lives = {
            kind: [life for life in every if part in fleet.equipment(life.asset).components]
            for kind in ("lives", "repaired_lives", "replaced_lives")
            if (every := getattr(record, kind)) is not None
        }
        if lives["lives"]:
            trials[label] = part, replace(record, **lives)
    if not trials:
        raise InputError("no asset of the log fits its `assets` in the fleet file; widen the patterns")
    return trials


def _compared(
    record: "Record", terms: "Terms", component: "Component | None", site: "Site", unit: str, seed: int
) -> "Comparison":
    """As in a fit, vibration is used where it supports a model. Failing that, the failures alone may."""
    from msgspec.structs import replace

    from policies.fitting import CannotFit

    def run(backtest: Callable[..., "Comparison"]) -> "Comparison":
        extra = {"site": site} if "site" in signature(backtest).parameters else {}
        return backtest(record, terms, component, unit=unit, seed=seed, progress=None, **extra)

    def on_failures() -> "Comparison":
        from simulators.backtest.history import backtest_failures

        return run(backtest_failures)

    policy = terms.policy if component is None else component.policy_name
    if policy not in (None, "condition", "alarm") or (policy is None and record.repaired_lives is None):
        return on_failures()
    if record.repaired_lives is None:
        raise CannotFit(f"the policy {policy} needs vibration readings, and the log has none for it")
    from simulators.backtest.vibration import backtest_vibration

    try:
        return run(backtest_vibration)
    except CannotFit as error:
        if policy is not None:
            raise
        try:
            found = on_failures()
        except CannotFit:
            raise error from None
        return replace(found, warnings=[f"The vibration readings are not used: {error}", *found.warnings])
