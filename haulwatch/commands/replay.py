"""`haulwatch replay`."""

from contextlib import ExitStack
from datetime import UTC
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from haulwatch.console import options
from haulwatch.console.fitting import given_terms, takes_terms
from haulwatch.console.logs import Logs, count_rejections, takes_logs
from haulwatch.console.reporting import check_report, takes_report, write_report


@click.command("replay")
@takes_logs()
@options.fleet(required=False, help="The fleet file. Without it, the logs are fitted first.")
@options.db(default=None, help="Keep the result in this store: a path or a URL.")
@options.replan
@takes_terms
@click.option("--trace", "trace_path", type=options.FILE, help="Write one JSON line per assessment.")
@takes_report
@options.as_json
@options.strict
def command(
    logs: Logs,
    fleet_path: Path | None,
    db: str | None,
    replan: bool,
    trace_path: Path | None,
    report_path: Path | None,
    as_json: bool,
    strict: bool,
    **given: object,
) -> None:
    """Run logs through the agent, and print the work orders."""
    from agent.fleet.reader import load_fleet
    from agent.ledger.ledger import Ledger
    from haulwatch.console.files import written
    from haulwatch.console.replaying import fit_on_the_spot, refuse_to_replan, show_replay, tracer
    from haulwatch.console.safeguards import refuse_to_orphan, warn_of_habits, warn_of_unfitted
    from haulwatch.console.terminal import note
    from simulators.replay import replay
    from storage.store import Store

    check_report(report_path, (*logs.names, fleet_path), (db, trace_path))
    fleet = load_fleet(fleet_path) if fleet_path else None
    if fleet and any(given.values()):
        note(f"Warning: the options for a fit are not used, since {fleet_path} has its own costs and lead.")
    with ExitStack() as stack:
        spool = stack.enter_context(logs.read())
        fleet, fitted = (fleet, None) if fleet else fit_on_the_spot(logs, spool, given, quiet=as_json)
        store = stack.enter_context(Store(db or f"{stack.enter_context(TemporaryDirectory())}/replay.db"))
        if fleet_path is None:
            refuse_to_replan(store, fleet)
        elif not replan:
            refuse_to_orphan(store, fleet, fleet_path)
        inputs = (*logs.names, fleet_path, db)
        trace = tracer(stack.enter_context(written(trace_path, inputs))) if trace_path else None
        ledger = Ledger(store, fleet, trace=trace)
        for line in ledger.adopt_fleet(history=True).in_words():
            note(f"Warning: {line}")
        counts = replay(spool, ledger)
        if logs.timezone is not UTC and store.zone_name() is None:
            store.set_zone_name(str(logs.timezone))
        show_replay(logs, store, counts, as_json)
        warn_of_unfitted(store, fleet)
        warn_of_habits(store, logs.pm_assumed)
        if report_path:
            from haulwatch.report.replays import replay_sections

            terms = given_terms(given)
            sections = replay_sections(store, fleet, fitted, counts, bool(fitted and terms.run_to_failure))
            warnings = [terms.placeholder_warning if fitted else None]
            sources = (*logs.names, fleet_path)
            write_report(
                report_path, "Work orders from the logs", sources, sections, warnings, counts.rejected
            )
    count_rejections(counts.rejected, strict)
