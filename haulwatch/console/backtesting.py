"""How `backtest` gathers its evidence: one comparison per component, from a log or a simulation."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from msgspec.structs import replace

from agent.events.event import Rejection
from agent.fleet.fleet import Component, Fleet
from agent.fleet.reader import load_fleet
from agent.learning.fitted import FitOptions
from agent.learning.lives import UNNAMED, read_lives
from haulwatch.console.files import save
from haulwatch.console.fitting import fit_logs
from haulwatch.console.listings import show_findings, some_of
from haulwatch.console.logs import Logs
from haulwatch.console.practice import Stated, practices_of
from haulwatch.console.terminal import note, progress, say
from policies.backtesting.world import CannotSimulate
from policies.errors import InputError, suggestion
from policies.fitting import CannotFit, LifeData
from policies.registry import backtester_type
from simulators.backtest.request import LogRequest
from simulators.backtest.result import Comparison, Results
from simulators.backtest.wording import findings_of


def backtest_simulated(
    path: Path, truth_path: Path | None, given: Stated, seed: int, budget: float
) -> Results:
    from simulators.backtest.simulated.comparison import backtest_fleet
    from simulators.backtest.simulated.sizing import Effort

    fleet, truth = load_fleet(path), None if truth_path is None else load_fleet(truth_path)
    names = [part.name for part in fleet.components]
    if truth is not None:
        known = {name.casefold() for name in names}
        strays = [part.name for part in truth.components if part.name.casefold() not in known]
        if len(strays) == len(truth.components):
            mend = suggestion(strays[0], names)
            raise InputError(f"{truth_path}: {some_of(strays)} is no component of {path}; {mend}")
        if strays:
            note(f"Warning: {path} has no {some_of(strays)}, so that part of {truth_path} is not used.")
    practices = practices_of(given, [*names, *(program.settings.name for program in fleet.programs)])
    announce = (lambda label: note(f"Simulating {label} ...")) if sys.stderr.isatty() else None
    effort = Effort(seed=seed, budget=budget, parallel=True)
    try:
        return backtest_fleet(fleet, truth, practices, effort, announce)
    except CannotSimulate as error:
        raise InputError(f"{path}: {error}") from None


def _backtest_records(
    records: dict[str, LifeData], terms: FitOptions, fleet: Fleet | None, given: Stated, unit: str, seed: int
) -> Results:
    results, practices = Results(), practices_of(given, list(records))
    for name, record in records.items():
        try:
            trials = _on_trial(name, record, fleet, len(records) == 1)
        except InputError as error:
            results.skipped[name] = str(error)
            continue
        for label, (component, own) in trials.items():
            try:
                request = LogRequest(own, terms, component, practices[name], unit, seed)
                results.components[label] = _compared(label, request)
            except (CannotFit, InputError) as error:
                results.skipped[label] = str(error)
    tried = {*results.components, *results.skipped}
    for label in fleet.labelled() if fleet else ():
        if label not in tried:
            results.skipped[label] = "the log holds nothing on it"
    return results


def _on_trial(
    name: str, record: LifeData, fleet: Fleet | None, sole: bool
) -> dict[str, tuple[Component | None, LifeData]]:
    """Each table of the fleet file that the record is about, with the lives of that table's assets."""
    if fleet is None:
        return {name: (None, record)}
    names = {part.name.casefold() for part in fleet.components}
    key = next(iter(names)) if sole and name == UNNAMED and len(names) == 1 else name.casefold()
    if key not in names:
        mend = suggestion(name, [part.name for part in fleet.components])
        raise InputError(f"the fleet file has no component of this name; {mend}")
    trials: dict[str, tuple[Component | None, LifeData]] = {}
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


def _compared(label: str, request: LogRequest) -> Comparison:
    """As in a fit, vibration is used where it supports a model. Failing that, the failures alone may."""

    def run(backtest: Callable[..., Comparison], steps: int) -> Comparison:
        with progress(f"Backtesting {label}", steps) if sys.stderr.isatty() else nullcontext() as advance:
            return backtest(request, advance or (lambda: None))

    def on_failures() -> Comparison:
        from simulators.backtest.history.comparison import backtest_failures, steps_of

        return run(backtest_failures, steps_of(request.record))

    policy, record = request.policy, request.record
    watches = backtester_type(policy).evidence == "vibration" if policy else record.repaired_lives is not None
    if not watches:
        return on_failures()
    if record.repaired_lives is None:
        raise CannotFit(f"the policy {policy} needs vibration readings, and the log has none for it")
    from simulators.backtest.vibration.comparison import backtest_vibration

    try:
        return run(backtest_vibration, len(record.lives))
    except CannotFit as error:
        if policy is not None:
            raise
        try:
            found = on_failures()
        except CannotFit:
            raise error from None
        return replace(found, warnings=[f"The vibration readings are not used: {error}", *found.warnings])


def backtest_logs(
    logs: Logs, path: Path | None, out: Path | None, terms: FitOptions, practice: Stated, seed: int
) -> tuple[Results, list[Rejection]]:
    fleet = None if path is None else load_fleet(path)
    with logs.read() as spool:
        records = read_lives(spool.assets(), terms.run_to_failure, fleet)
        rejected = [*spool.rejections, *records.rejections]
        results = _backtest_records(records.by_component, terms, fleet, practice, logs.unit, seed)
        if out is not None and results.components:
            save(out, fit_logs(logs, spool, terms)[0].text.encode(), logs.names)
    return results, rejected


def show_results(results: Results, logs: Logs, rejected: list[Rejection], as_json: bool) -> None:
    if as_json:
        found = {"components": results.components, "programs": results.programs, "skipped": results.skipped}
        logs.print_json(found, rejected)
        return
    programs = ((f"{name}: program", comparison) for name, comparison in results.programs.items())
    for title, comparison in (*programs, *results.components.items()):
        show_findings(title, findings_of(comparison).extended({}, [comparison.costs.in_words()]))
    for name, why in results.skipped.items():
        say(f"{name} is not backtested: {why.removesuffix('.')}.")
