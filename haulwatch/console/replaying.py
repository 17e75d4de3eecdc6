"""What `replay` does around the run: the fit in place of a fleet file, the trace, and the result."""

from collections.abc import Iterable
from heapq import nsmallest
from itertools import chain
from typing import BinaryIO

from msgspec.json import encode

from agent.core.state import settings_digest
from agent.core.step import Trace
from agent.fleet.fleet import Fleet
from agent.fleet.reader import read_fleet
from agent.intake.files.spool import Spool
from agent.learning.fitted import FittedFleet
from agent.ledger.views import order_pages, site_zone, standings, status_pages
from agent.orders.order import LIVE, STATUSES, Order
from haulwatch.console.fitting import fit_logs, given_terms
from haulwatch.console.listings import order_counts, order_listing, show_findings, show_first
from haulwatch.console.logs import Logs
from haulwatch.console.terminal import note, say
from policies.errors import InputError
from policies.findings import Findings
from policies.wording import counted
from simulators.replay import ReplayCounts
from storage.store import Store

_ORDERS_SHOWN = 300


def fit_on_the_spot(
    logs: Logs, spool: Spool, given: dict[str, object], quiet: bool
) -> tuple[Fleet, FittedFleet]:
    terms = given_terms(given)
    fitted, _ = fit_logs(logs, spool, terms)
    fleet = read_fleet(fitted.text)
    for part in fleet.components:
        fit, plan = fitted.findings[part.name], part.policy.plan
        warnings = tuple(dict.fromkeys((*fit.warnings, *plan.warnings)))
        if quiet:
            for warning in warnings:
                note(f"Warning ({part.name}): {warning}")
        else:
            text = (*(line for line in fit.text[:2] if isinstance(line, str)), *plan.text)
            show_findings(part.name, Findings(figures={}, text=text, warnings=warnings))
    if terms.placeholder_warning:
        note(f"Warning: {terms.placeholder_warning}")
    return fleet, fitted


def refuse_to_replan(store: Store, fleet: Fleet) -> None:
    """A forgotten --fleet must not put a quick fit in charge of a live store's orders."""
    if any(terms != settings_digest(fleet.equipment(name)) for name, terms in store.terms()):
        raise InputError(
            f"{store.database.name} holds assets that were planned otherwise than this fit; give their "
            "fleet file with --fleet (`haulwatch fit LOG --out FLEET` writes one), or name a new store"
        )


def tracer(file: BinaryIO) -> Trace:
    def trace(_event: object, line: object) -> None:
        file.write(encode(line) + b"\n")

    return trace


def show_replay(logs: Logs, store: Store, counts: ReplayCounts, as_json: bool) -> None:
    if as_json:
        numbers = {"events": counts.events, "duplicates": counts.duplicates}
        logs.print_json(
            {**numbers, "assets": status_pages(store), "orders": order_pages(store)}, counts.rejected
        )
        return
    first = nsmallest(
        _ORDERS_SHOWN, chain.from_iterable(order_pages(store)), lambda one: one.status not in LIVE
    )
    total = sum(count for *_, count in store.queries.order_counts(STATUSES))
    show_first(
        order_listing(first, standings(store, first, site_zone(store))),
        _ORDERS_SHOWN,
        total,
        "--json lists them all",
    )
    say(totals_in_words(store, counts, chain.from_iterable(order_pages(store))))


def totals_in_words(store: Store, counts: ReplayCounts, orders: Iterable[Order]) -> str:
    repeats = f" ({counts.duplicates:,} more were already known)" if counts.duplicates else ""
    assets = counted(store.queries.fleet_totals()[0], "asset")
    return f"{counted(counts.events, 'event')}{repeats}, {assets}. {order_counts(orders)}"
