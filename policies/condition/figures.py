"""The status figures of a part under the `condition` policy."""

from collections.abc import Callable, Iterator, KeysView, Mapping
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
        self._figures: dict[str, Any] = {}

    def keys(self) -> KeysView[str]:
        self._figures = self._figures or self._work_out()
        return self._figures.keys()

    def __getitem__(self, key: str) -> Any:
        self._figures = self._figures or self._work_out()
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())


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
    early, middle, late = outlook.quantiles(low, 0.5, high)
    figures["defect_chance"] = options.defect_chance
    figures["residual_life"] = {"mean": outlook.mean_life, "p05": early, "p50": middle, "p95": late}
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
