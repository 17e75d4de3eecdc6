"""`haulwatch replay`."""

from collections.abc import Iterable
from contextlib import ExitStack
from heapq import nsmallest
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, BinaryIO

import click

from haulwatch.console import options
from haulwatch.console.fitting import fit_logs, given_terms, takes_terms
from haulwatch.console.logs import Logs, count_rejections, takes_logs
from haulwatch.console.reporting import check_report, takes_report, write_report
from haulwatch.console.safeguards import refuse_to_orphan, warn_of_unfitted

if TYPE_CHECKING:
    from agent.core.step import Trace
    from agent.fleet.fleet import Fleet
    from agent.intake.files.spool import Spool
    from agent.learning.fitted import FittedFleet
    from agent.orders.order import Order
    from haulwatch.report.page import Section
    from simulators.replay import ReplayCounts
    from storage.store import Store

_ORDERS_SHOWN = 300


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
    from haulwatch.console.terminal import note
    from simulators.replay import replay
    from storage.store import Store

    check_report(report_path, (*logs.names, fleet_path), (db, trace_path))
    fleet = load_fleet(fleet_path) if fleet_path else None
    if fleet and any(given.values()):
        note(f"Warning: the options for a fit are not used, since {fleet_path} has its own costs and lead.")
    with ExitStack() as stack:
        spool = stack.enter_context(logs.read())
        fleet, fitted = (fleet, None) if fleet else _fitted(logs, spool, given, quiet=as_json)
        store = stack.enter_context(Store(db or f"{stack.enter_context(TemporaryDirectory())}/replay.db"))
        if fleet_path is None:
            _refuse_to_replan(store, fleet)
        elif not replan:
            refuse_to_orphan(store, fleet, fleet_path)
        inputs = (*logs.names, fleet_path, db)
        trace = _tracer(stack.enter_context(written(trace_path, inputs))) if trace_path else None
        ledger = Ledger(store, fleet, trace=trace)
        for line in ledger.adopt_fleet(history=True).in_words():
            note(f"Warning: {line}")
        tally = replay(spool, ledger)
        _show(logs, store, tally, as_json)
        warn_of_unfitted(store, fleet)
        if report_path:
            terms = given_terms(given)
            sections = _sections(store, fleet, fitted, tally, bool(fitted and terms.run_to_failure))
            warnings = [terms.placeholder_warning if fitted else None]
            sources = (*logs.names, fleet_path)
            write_report(
                report_path, "Work orders from the logs", sources, sections, warnings, tally.rejected
            )
    count_rejections(tally.rejected, strict)


def _fitted(
    logs: Logs, spool: "Spool", given: dict[str, object], quiet: bool
) -> tuple["Fleet", "FittedFleet"]:
    from agent.fleet.reader import read_fleet
    from haulwatch.console.listings import show_findings
    from haulwatch.console.terminal import note
    from policies.findings import Findings

    terms = given_terms(given)
    fitted, _ = fit_logs(logs, spool, terms)
    fleet = read_fleet(fitted.text)
    for part in fleet.components:
        fit, plan = fitted.findings[part.name], part.policy.plan
        warnings = (*fit.warnings, *plan.warnings)
        if quiet:
            for warning in warnings:
                note(f"Warning ({part.name}): {warning}")
        else:
            text = (*(line for line in fit.text[:2] if isinstance(line, str)), *plan.text)
            show_findings(part.name, Findings(figures={}, text=text, warnings=warnings))
    if terms.placeholder_warning:
        note(f"Warning: {terms.placeholder_warning}")
    return fleet, fitted


def _refuse_to_replan(store: "Store", fleet: "Fleet") -> None:
    """A forgotten --fleet must not put a quick fit in charge of a live store's orders."""
    from agent.core.state import settings_digest
    from policies.errors import InputError

    if any(terms != settings_digest(fleet.equipment(name)) for name, terms in store.terms()):
        raise InputError(
            f"{store.database.name} holds assets that were planned otherwise than this fit; give their "
            "fleet file with --fleet (`haulwatch fit LOG --out FLEET` writes one), or name a new store"
        )


def _tracer(file: BinaryIO) -> "Trace":
    from msgspec.json import encode

    def trace(_event: object, line: object) -> None:
        file.write(encode(line) + b"\n")

    return trace


def _show(logs: Logs, store: "Store", tally: "ReplayCounts", as_json: bool) -> None:
    from agent.ledger.views import meters_of, order_pages, status_pages
    from agent.orders.order import LIVE, STATUSES
    from haulwatch.console.listings import order_listing, show_first
    from haulwatch.console.terminal import say

    if as_json:
        counts = {"events": tally.events, "duplicates": tally.duplicates}
        logs.print_json(
            {**counts, "assets": status_pages(store), "orders": order_pages(store)}, tally.rejected
        )
        return
    first = nsmallest(
        _ORDERS_SHOWN, chain.from_iterable(order_pages(store)), lambda one: one.status not in LIVE
    )
    total = sum(count for *_, count in store.queries.order_counts(STATUSES))
    show_first(
        order_listing(first, assets=meters_of(store, first)), _ORDERS_SHOWN, total, "--json lists them all"
    )
    say(_totals(store, tally, chain.from_iterable(order_pages(store))))


def _totals(store: "Store", tally: "ReplayCounts", orders: Iterable["Order"]) -> str:
    from haulwatch.console.listings import order_counts
    from policies.wording import counted

    repeats = f" ({tally.duplicates:,} more were already known)" if tally.duplicates else ""
    assets = counted(store.queries.fleet_totals()[0], "asset")
    return f"{counted(tally.events, 'event')}{repeats}, {assets}. {order_counts(orders)}"


def _sections(
    store: "Store", fleet: "Fleet", fitted: "FittedFleet | None", tally: "ReplayCounts", run_to_failure: bool
) -> list["Section"]:
    from agent.ledger.views import stored_orders, stored_statuses
    from agent.orders.order import LIVE
    from haulwatch.console.listings import order_listing, some_of
    from haulwatch.report.page import Section
    from haulwatch.report.replays import replay_sections, urgency
    from policies.wording import counted

    orders, statuses = stored_orders(store), stored_statuses(store)
    live = sorted(
        (order for order in orders if order.status in LIVE),
        key=lambda o: urgency(statuses[o.asset]["components"].get(o.component)),
    )
    table = ("Soonest first, each with its reason as last revised:", order_listing(live, assets=statuses))
    bare = [name for name, status in statuses.items() if not status["components"]]
    warning = f"No component of the fleet file fits {counted(len(bare), 'asset')}: {some_of(bare)}."
    totals = _totals(store, tally, orders)
    return [
        Section("The whole fleet", [totals], warnings=[warning] if bare else []),
        *replay_sections(store, fleet, statuses, orders, fitted, run_to_failure),
        Section("Live orders", (), table if live else ()),
    ]
