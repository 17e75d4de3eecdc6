"""The charts that explain a component's plan, whatever its policy."""

from collections.abc import Iterator, Mapping, Sequence

from haulwatch.charts.overhauls import limit_chart
from haulwatch.charts.scales import rate_scale
from haulwatch.charts.schedules import lease_charts
from haulwatch.charts.two_scales import Position, limits_chart, limits_frontier, region_chart
from policies.condition.tracker import Condition
from policies.explaining.chart import Axis, Chart, Series
from policies.lease.tracker import Lease
from policies.protocol import AnyPolicy
from policies.repair.tracker import Dynamic, Periodic
from policies.two_scale.tracker import TwoScale
from policies.wording import amount, number


def plan_charts(policy: AnyPolicy, fleet: Mapping[str, Sequence[Position]] = {}) -> Iterator[Chart | None]:
    """None stands for a chart that these settings cannot support. `fleet` is drawn in a two-scale region."""
    if isinstance(policy, Periodic | Dynamic):
        yield limit_chart(policy)
    elif isinstance(policy, TwoScale):
        yield region_chart(policy, fleet)
        yield limits_chart(policy)
        yield limits_frontier(policy.settings)
    elif isinstance(policy, Lease):
        yield from lease_charts(policy.settings)
    elif isinstance(policy, Condition):
        yield _condition_chart(policy)


def _condition_chart(policy: Condition) -> Chart | None:
    figures, meter = policy.plan.figures, policy.settings.meter
    if (rate := figures["cost_rate"]) is None:
        return None
    others = {"Run to failure": figures["run_to_failure_rate"]}
    if figures["fixed_age"] is not None:
        others = {f"Best fixed age, {amount(figures['fixed_age'], meter)}": figures["fixed_rate"], **others}
    scale = rate_scale(meter, rate)
    own, error = rate / scale.size, 1.96 * figures["standard_error"] / scale.size
    rest = [other / scale.size for other in others.values()]
    return Chart(
        title="The policies side by side",
        reading="The long-run cost of each, if the model is right; further left is cheaper. The bar is the "
        "95% interval of the simulation, and does not cover a wrong model.",
        x=Axis(f"Cost {scale.unit}", low=0),
        y=Axis("", rows=("Watch the vibration", *others)),
        series=(
            Series("Condition", [own], [0], "chosen", (), [number(own)], [(own - error, own + error)]),
            Series("Others", rest, range(1, len(rest) + 1), "points", list(others), list(map(number, rest))),
        ),
    )
