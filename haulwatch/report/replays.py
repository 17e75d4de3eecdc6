"""The sections of a replay, from the store that it filled."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf, sqrt

from agent.core.retrace import present
from agent.core.state import decode_state
from agent.core.status import Status
from agent.events.event import Event
from agent.fleet.fleet import Component, Fleet
from agent.learning.fitted import FittedFleet
from agent.ledger.rebuild import stored_events
from agent.ledger.views import site_zone, standings, stored_orders, stored_statuses
from agent.orders.order import LIVE
from haulwatch.console.listings import order_listing, some_of
from haulwatch.console.replaying import totals_in_words
from haulwatch.report.lives import retracer
from haulwatch.report.page import Section
from haulwatch.report.plans import program_sections, split, title_of
from policies.explaining.explainer import Charts, FittedLog, FleetNow
from policies.explaining.history import PartStatus
from policies.wording import counted, number
from simulators.replay import ReplayCounts
from storage.store import Store

_NAMES_SHOWN = 5


def replay_sections(
    store: Store, fleet: Fleet, fitted: FittedFleet | None, counts: ReplayCounts, run_to_failure: bool
) -> list[Section]:
    """`fitted` is for a fleet fitted to the same logs. The store must stay open until rendering."""
    orders, statuses = stored_orders(store), stored_statuses(store)
    fitted_to: dict[Component, dict[str, Status]] = defaultdict(dict)
    for asset, status in statuses.items():
        for part in fleet.equipment(asset).components:
            fitted_to[part][asset] = status["components"][part.name]
    live = {(order.asset, order.component) for order in orders if order.status in LIVE}

    def events_of(assets: Sequence[str]) -> dict[str, list[Event]]:
        return {asset: [event for event, _ in stored_events(store, asset)] for asset in assets}

    def charts(part: Component, due: Sequence[str]) -> Charts:
        def parts(assets: Sequence[str]) -> dict[str, PartStatus]:
            stored = store.assets(list(assets))
            return {asset: present(decode_state(stored[asset].state), part) for asset in assets}

        explainer, retrace = part.policy.explainer, retracer(fleet, part, events_of, run_to_failure)
        if fitted:
            log = FittedLog(fitted.findings[part.name].figures, fitted.records[part.name], retrace)
            yield from explainer.goodness_charts(log)
        yield from explainer.fleet_charts(FleetNow(fitted_to[part], set(due), parts, retrace))

    bare = [name for name, status in statuses.items() if not status["components"]]
    warning = f"No component of the fleet file fits {counted(len(bare), 'asset')}: {some_of(bare)}."
    whole = Section(
        "The whole fleet", [totals_in_words(store, counts, orders)], (), [warning] if bare else []
    )
    sections = [whole, *program_sections(fleet)]
    for label, part in fleet.labelled().items():
        assets, plan = fitted_to[part], part.plan()
        advice, options = split(part.policy.explainer.plan_text())
        due = [asset for asset in assets if (asset, part.name) in live]
        due.sort(key=lambda asset: _urgency(assets[asset]))
        conclusion = (_work(due, len(assets)), *_failures(assets), *advice[:1])
        warnings = (*(fitted.findings[part.name].warnings if fitted else ()), *plan.warnings)
        details = (*advice[1:], *options)
        sections.append(
            Section(title_of(label, part), conclusion, details, warnings, charts(part, due), part.costs)
        )
    soonest = [order for order in orders if order.status in LIVE]
    soonest.sort(key=lambda order: _urgency(statuses[order.asset]["components"].get(order.component)))
    table = ("Soonest first:", order_listing(soonest, standings(store, soonest, site_zone(store))))
    return [*sections, Section("Live orders", (), table if soonest else ())]


def _urgency(status: Status | None) -> float:
    """Sorts components by the hours to their due point, those with none last."""
    return inf if status is None or status["due_in"] is None else float(status["due_in"])


def _work(due: Sequence[str], assets: int) -> str:
    if not assets:
        return "No asset in the logs has this component."
    if not due:
        return f"No work is on order ({counted(assets, 'asset')})."
    rest = f" and {len(due) - _NAMES_SHOWN:,} more" * (len(due) > _NAMES_SHOWN)
    names = ", ".join(due[:_NAMES_SHOWN]) + rest
    return f"Work is ordered on {len(due):,} of {counted(assets, 'asset')}, soonest first: {names}."


def _failures(assets: Mapping[str, Status]) -> Iterator[str]:
    modelled = [status for status in assets.values() if status["expected_failures"] is not None]
    if not modelled:
        return
    seen, expected = (sum(status[key] for status in modelled) for key in ("failures", "expected_failures"))
    # A count's square root has a standard deviation near one half, whatever its mean.
    odd = abs(sqrt(seen + 3 / 8) - sqrt(expected + 3 / 8)) > 1.5
    verdict = " That gap is more than chance explains: fit the model again, or check the log." * odd
    yield f"Failures on record: {seen:,}, where the model expects {number(expected)}.{verdict}"
