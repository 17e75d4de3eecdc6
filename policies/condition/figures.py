"""The status figures of a part under the `condition` policy."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from policies.condition.decision import Choice, Outlook
from policies.condition.settings import ConditionSettings


class Options(NamedTuple):
    """What can be done of a part, each at its own best wait."""

    defect_chance: float
    outlook: Outlook
    as_is: Choice
    serviced: Choice | None = None
    serviced_life: float | None = None


class LazyFigures(Mapping[str, Any]):
    """Worked out when first read: most assessments are never shown."""

    def __init__(self, work_out: Callable[[], dict[str, Any]]) -> None:
        self._work_out = work_out

    @cached_property
    def _figures(self) -> dict[str, Any]:
        return self._work_out()

    def __getitem__(self, key: str) -> Any:
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)


def decision_figures(
    settings: ConditionSettings, options: Options | None, alert: bool, service: bool
) -> dict[str, Any]:
    """A healthy part has no best wait worth showing, since later readings will move it on."""
    figures: dict[str, Any] = dict.fromkeys(
        ("residual_life", "defect_chance", "cost_rate", "availability", "net_benefit", "best_option")
    )
    figures |= {"floor_met": None, "options": {}, "frontier": []}
    if options is None:
        return figures
    outlook, (low, high) = options.outlook, settings.readings.band
    figures["defect_chance"] = options.defect_chance
    figures["residual_life"] = {
        "mean": outlook.mean_life,
        "p05": outlook.quantile(low),
        "p50": outlook.quantile(0.5),
        "p95": outlook.quantile(high),
    }
    if alert:
        choices = {"as_is": options.as_is, "serviced": options.serviced}
        shown = {name: _shown(settings, choice) for name, choice in choices.items() if choice}
        best = "serviced" if service else "as_is"
        figures |= {key: value for key, value in shown[best].items() if key != "wait"}
        figures |= {"best_option": best, "options": shown, "frontier": outlook.frontier()}
    return figures


def _shown(settings: ConditionSettings, choice: Choice) -> dict[str, Any]:
    return {
        "wait": choice.wait,
        "cost_rate": choice.cost_rate,
        "availability": choice.availability,
        "net_benefit": choice.net_benefit,
        "floor_met": None if settings.availability_floor is None else choice.floor_met,
    }
