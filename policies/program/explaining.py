"""What the page and the report show of this policy."""

from policies.explaining.chart import Chart
from policies.explaining.explainer import Explainer


class ScheduledExplainer(Explainer):
    pass


def program_charts(program: object) -> "list[Chart | None]":
    return []
