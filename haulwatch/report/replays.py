"""The sections of a replay, from the store that it filled."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from heapq import nsmallest
from math import inf, sqrt
from typing import Any

from agent.core.state import decode_state
from agent.core.status import Status
from agent.events.points import SCALE_OF, UNKNOWN
from agent.fleet.fleet import Component, Fleet
from agent.learning.fitted import FittedFleet
from agent.ledger.rebuild import stored_events
from agent.orders.order import LIVE, Order
from haulwatch.charts.overhauls import reliability_chart
from haulwatch.charts.plans import plan_charts
from haulwatch.charts.two_scales import Position
from haulwatch.report.fits import goodness_charts
from haulwatch.report.forecasts import MOST_ASSETS, forecast_charts
from haulwatch.report.page import Section
from haulwatch.report.plans import plan_of, program_sections, split, title_of
from policies.condition.tracker import Condition
from policies.explaining.chart import Chart
from policies.repair.tracker import Dynamic, Periodic
from policies.two_scale.tracker import TwoScale
from policies.wording import counted, number
from storage.store import Store

_NAMES_SHOWN = 5


def replay_sections(
    store: Store,
    fleet: Fleet,
    statuses: Mapping[str, Status],
    orders: Sequence[Order],
    fitted: FittedFleet | None = None,
    run_to_failure: bool = False,
) -> list[Section]:
    """`fitted` is for a fleet fitted to the same logs. The store must stay open until rendering."""
    fitted_to: dict[Component, dict[str, Status]] = defaultdict(dict)
    for asset, status in statuses.items():
        for part in fleet.equipment(asset).components:
            fitted_to[part][asset] = status["components"][part.name]
    live = {(order.asset, order.component) for order in orders if order.status in LIVE}

    def charts(part: Component, assets: Mapping[str, Status]) -> Iterator[Chart | None]:
        policy = part.policy
        if fitted:
            yield from goodness_charts(fitted, part)
        if assets and isinstance(policy, Periodic | Dynamic):
            yield _reliability(store, part, assets)
        elif isinstance(policy, Condition):
            urgent = nsmallest(
                MOST_ASSETS,
                assets,
                key=lambda a: ((a, part.name) not in live, _left(assets[a]), -assets[a]["failures"]),
            )
            logs = {asset: [event for event, _ in stored_events(store, asset)] for asset in urgent}
            some = f"Of {len(assets):,} assets, up to {len(urgent)} are drawn, the most urgent first."
            remark = some * (len(urgent) < len(assets))
            due = {asset for asset in urgent if (asset, part.name) in live or _left(assets[asset]) < inf}
            yield from forecast_charts(fleet, part, logs, remark, run_to_failure=run_to_failure, urgent=due)
        yield from plan_charts(
            policy, _positions(store, part, assets) if isinstance(policy, TwoScale) else {}
        )

    sections = program_sections(fleet)
    for label, part in fleet.labelled().items():
        assets, plan = fitted_to[part], plan_of(part)
        advice, options = split(plan)
        due = [asset for asset in assets if (asset, part.name) in live]
        due.sort(key=lambda asset: urgency(assets[asset]))
        conclusion = (_work(due, len(assets)), *_failures(assets), *advice[:1])
        warnings = (*(fitted.findings[part.name].warnings if fitted else ()), *plan.warnings)
        details = (*advice[1:], *options)
        sections.append(Section(title_of(label, part), conclusion, details, warnings, charts(part, assets)))
    return sections


def urgency(status: Status | None) -> float:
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


def _left(status: Status) -> float:
    return float(status["residual_life"]["p50"]) if status["residual_life"] else inf


def _reliability(store: Store, part: Component, assets: Mapping[str, Status]) -> Chart:
    weakest = nsmallest(MOST_ASSETS, assets, key=lambda asset: assets[asset]["reliability"][1]["chance"])
    stored = store.assets(weakest)
    parts: dict[str, tuple[Any, float]] = {
        asset: (
            part.decode_memory(decode_state(stored[asset].state).components[part.name].memory),
            assets[asset]["age"],
        )
        for asset in weakest
    }
    return reliability_chart(part.policy.settings.model, part.meter, parts, len(assets))


def _positions(store: Store, part: Component, assets: Mapping[str, Status]) -> dict[str, list[Position]]:
    """A status gives no age on the second meter, so that comes from the stored state."""
    second, found = SCALE_OF[part.policy.settings.second_meter], []
    stored = store.assets(list(assets))
    for asset, status in assets.items():
        state = decode_state(stored[asset].state)
        now, new = state.timeline.at[second], state.components[part.name].origin[second]
        if UNKNOWN not in (now, new):
            found.append((asset, status["age"], max(now - new, 0.0)))
    return {"The fleet now": found}
