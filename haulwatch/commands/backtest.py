"""`haulwatch backtest`: what each policy would have cost, on a log or on simulated fleets."""

from pathlib import Path
from typing import Any

import click

from haulwatch.console import options
from haulwatch.console.fitting import given_terms, takes_terms
from haulwatch.console.logs import Logs, count_rejections, takes_logs
from haulwatch.console.practice import takes_practice
from haulwatch.console.reporting import check_report, takes_report, write_report
from policies.errors import InputError


@click.command("backtest")
@takes_logs(required=False)
@options.fleet(required=False, help="The policies on trial. Without a log, they run on simulated fleets.")
@click.option("--out", type=options.FILE, metavar="FLEET", help="With a log: write the fitted fleet file.")
@takes_terms
@takes_practice
@click.option("--truth", type=options.FILE, metavar="FLEET", help="Simulated parts follow these models.")
@click.option(
    "--budget",
    type=options.POSITIVE,
    default=1.0,
    metavar="FACTOR",
    help="Allow a simulation this many times the usual work.",
)
@click.option("--seed", type=click.IntRange(0), default=0, help="The same seed gives the same result.")
@takes_report
@options.as_json
@options.strict
def command(
    logs: Logs,
    fleet_path: Path | None,
    out: Path | None,
    truth: Path | None,
    budget: float,
    seed: int,
    report_path: Path | None,
    as_json: bool,
    strict: bool,
    **given: Any,
) -> None:
    """Compare policies on a log or, with only --fleet, on simulated fleets."""
    from haulwatch.console.backtesting import backtest_logs, backtest_simulated, show_results
    from haulwatch.console.terminal import note

    practice = {name: given.pop(name) for name in ("schedule", "alarm", "downtime")}
    terms = given_terms(given)
    _refuse_misfits(bool(logs.names), fleet_path, out, truth, given)
    sources = (*logs.names, fleet_path, truth)
    check_report(report_path, sources, [out])
    if logs.names or not fleet_path:
        results, rejected = backtest_logs(logs, fleet_path, out, terms, practice, seed)
    else:
        results, rejected = backtest_simulated(fleet_path, truth, practice, seed, budget), []
    if not results.components:
        count_rejections(rejected, strict=False)
        reasons = " ".join(f"{name}: {why.removesuffix('.')}." for name, why in results.skipped.items())
        raise InputError(f"{', '.join(logs.names) or fleet_path}: nothing can be backtested. {reasons}")
    show_results(results, logs, rejected, as_json)
    if out is not None:
        note(f"Wrote {out}, fitted to the whole log. `haulwatch plan {out}` shows its best limits.")
    if fleet_path is None and terms.placeholder_warning:
        note(f"Warning: {terms.placeholder_warning}")
    if report_path:
        from haulwatch.report.backtests import backtest_sections

        sections, warning = backtest_sections(results), None if fleet_path else terms.placeholder_warning
        write_report(report_path, "What each policy would cost", sources, sections, [warning], rejected)
    count_rejections(rejected, strict)


def _refuse_misfits(
    has_logs: bool, fleet: Path | None, out: Path | None, truth: Path | None, terms: dict[str, Any]
) -> None:
    if not has_logs and fleet is None:
        raise click.UsageError("Give a log to backtest on, or --fleet FLEET for simulated fleets.")
    if has_logs and truth:
        raise click.UsageError("--truth is for simulated fleets; leave out either it or the log.")
    if fleet and out:
        raise click.UsageError("--out writes a fleet file fitted to a log; leave out either it or --fleet.")
    for name, value in terms.items():
        if fleet and value is not None and value is not False and (name != "run_to_failure" or not has_logs):
            mend = "give a log" if name == "run_to_failure" else "set it in the fleet file"
            raise click.UsageError(f"--{name.replace('_', '-')} is for fitting to a log; {mend}, or drop it.")
