"""Example settings for every registered policy, on which the shared suite runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec

from policies.downs import ProgramSettings
from policies.program.schedule import CountedProgram
from policies.protocol import Observation
from policies.registry import policy_type

FAILURE, SERVICE = Observation("failure"), Observation("service")


@dataclass(frozen=True)
class Example:
    name: str
    policy: str
    settings: Mapping[str, Any]
    """As in a fleet file, in hours. The suite rescales each value whose type is a `Duration`."""
    step: float = 1000.0
    """Hours of age between observations."""
    observations: tuple[Observation, ...] = (FAILURE, SERVICE, FAILURE)
    """Fed in turn, over and over."""
    per_hour: Mapping[str, float] = field(default_factory=lambda: {"hours": 1.0})
    """How fast each reported meter runs."""
    other_times: Mapping[str, int] = field(default_factory=dict)
    """Keys that hold a power of time but are not durations, such as {"decay": -1}."""
    program: Mapping[str, Any] | None = None
    """The `[[program]]` table that it belongs to."""
    keeps_account: bool = False
    """Its figures and limits tell of a contract, which outlives the part."""

    def build(self, settings, program=None):
        """The policy for checked settings, in the example's own program unless another is given."""
        kind = policy_type(self.policy)
        if self.program is None:
            return kind(settings)
        return kind(
            settings, CountedProgram(msgspec.convert(program or self.program, ProgramSettings), [settings])
        )


def _scheduled(name, policy, program, **settings):
    clean, defect = Observation("inspection"), Observation("inspection", defect=True)
    cost, model = {"preventive": 10, "failure": 19, "repair": 6}, {"shape": 3, "scale": 470}
    if policy == "inspection":
        cost, model = {**cost, "inspection": 0.5}, {**model, "defect_mean": 350}
    return Example(
        name,
        policy,
        {"program": "bogie", "model": model, "cost": cost, **settings},
        step=70,
        observations=(clean, SERVICE, clean, defect, Observation("replace"), FAILURE, clean),
        per_hour={"hours": 1.0, "calendar": 2.0},
        program={"name": "bogie", "down_cost": 5, **program},
    )


def _engine(repair, memory=1):
    theta = {} if repair == "minimal" else {"theta": 0.471, "memory": memory}
    model = {"repair": repair, "shape": 2.458, "scale": 15582, **theta}
    return {"model": model, "cost": {"preventive": 1, "failure": 3}, "lead": 200}


def _bearing(name, **settings):
    model = {
        "prior_shape": 1.87,
        "prior_scale": 91,
        "reading_shape": 4.56,
        "floor": 7.07,
        "rise": 27.1,
        "decay": 0.053,
    }
    levels = [Observation("vibration", rms=rms) for rms in (6, 7.4, 8.1, 0, 9.9, 11.6, 15.2, 22)]
    return Example(
        name,
        "condition",
        {
            "model": model,
            "onset": {"level": 7},
            "cost": {"preventive": 1, "failure": 2},
            "lead": 10,
            **settings,
        },
        step=12,
        observations=(*levels[:6], SERVICE, *levels[6:], FAILURE),
        other_times={"decay": -1},
    )


def _drive(name, shape=3, **settings):
    keys = {"model": {"shape": shape, "scale": 20000}, "cost": {"preventive": 1, "failure": 4}, "lead": 200}
    return Example(name, "age", keys | settings, step=5000, observations=(SERVICE, SERVICE, FAILURE))


def _tray(name, shape=4.8, weight=0.8, **settings):
    return Example(
        name,
        "two_scale",
        {
            "model": {"shape": shape, "scale": 35000, "weight": weight},
            "profiles": {"cycles_per_hour": [0.5, 0.9, 1.3, 1.7, 2.1], "assets": [3, 5, 6, 4, 2]},
            "cost": {"preventive": 1, "failure": 4},
            "lead": 200,
            **settings,
        },
        step=5000,
        observations=(SERVICE, SERVICE, SERVICE, FAILURE),
        per_hour={"hours": 1.0, "cycles": 1.5},
        other_times={"weight": 1, "cycles_per_hour": -1},
    )


def _lease(name, shape=2.5, **settings):
    later = {"penalty": 150, "downtime": {"target": 4, "scale": 3}, "overhaul_first": True}
    return Example(
        name,
        "lease",
        {
            "usage_rate": 0.6,
            "model": {"shape": shape, "scale": 3000, "usage_exponent": 2, "nominal_rate": 0.7},
            "cost": {"repair": 100, "visit": 50, "degree": 5000},
            "phase": [{"length": 7500, "usage_limit": 4700}, {"length": 9100, **later}],
            **settings,
        },
        observations=(Observation("start"), SERVICE, Observation("failure", downtime=6.0), SERVICE),
        per_hour={"hours": 1.0, "calendar": 1.5},
        other_times={"degree": 1, "penalty": -1},
        keeps_account=True,
    )


EXAMPLES = (
    _lease("lease"),
    _lease("lease from a date", start="2001-01-10", usage_rate=[0.5, {"rate": 0.8, "trucks": 2}]),
    _lease("lease without wear-out", shape=0.8),
    _drive("age"),
    _drive("age pinned", interval=9000),
    _drive("age in doubt", shape=1.6, evidence={"failures": 5, "shape": [0.7, 3.6], "repaired": 1}),
    _drive("age without wear-out", shape=0.8),
    Example(
        "age by date",
        "age",
        {"meter": "calendar", "model": {"shape": 2, "scale": 9000}, "interval": 4000},
        per_hour={"hours": 1.0, "calendar": 2.0},
    ),
    _tray("two scales"),
    _tray("two scales pinned", limits={"hours": 12000, "cycles": 14000}),
    _tray("two scales for uptime", objective="availability", downtime={"preventive": 12, "failure": 36}),
    _tray("two scales with no weight", weight=0, per="cycles"),
    _tray("two scales without wear-out", shape=0.9),
    _bearing("condition plain"),
    _bearing(
        "condition with a service",
        service={"age_factor": 0.4, "reading_factor": 0.3, "cost": 0.01},
        downtime={"preventive": 5, "failure": 50},
        availability_floor=0.9,
    ),
    _bearing(
        "condition learned",
        onset={"scale": 200},
        healthy={"level": 5, "shape": 6, "raised_level": 7, "raised_spread": 0.3, "raised_share": 0.05},
        readings={"interval": 12},
    ),
    _scheduled("block planned", "block", {"step": 25}),
    _scheduled("block shifted", "block", {"interval": 100, "first_down": 30}, every=3, lead=120),
    _scheduled("block left to fail", "block", {"interval": 100}, model={"shape": 0.8, "scale": 470}),
    _scheduled("inspection planned", "inspection", {"step": 25}),
    _scheduled("inspection pinned", "inspection", {"interval": 100}, every=2),
    _scheduled(
        "inspection by date", "inspection", {"interval": 168, "meter": "calendar"}, meter="calendar", every=1
    ),
    Example("periodic minimal", "periodic", _engine("minimal")),
    Example("periodic ara 1", "periodic", _engine("ara")),
    Example("periodic pinned", "periodic", {"model": _engine("ari", 2)["model"], "interval": 9000}),
    Example("dynamic ara 3", "dynamic", _engine("ara", 3)),
    Example("dynamic published", "dynamic", {**_engine("ara", "inf"), "rule": "published"}),
    Example("dynamic ari inf", "dynamic", _engine("ari", "inf")),
    Example("dynamic pinned", "dynamic", {**_engine("ari"), "threshold": 12000}),
    Example(
        "dynamic without wear-out",
        "dynamic",
        {**_engine("ari"), "model": {"repair": "ari", "shape": 0.8, "scale": 3000, "theta": 0.5}},
    ),
    Example(
        "fixed service",
        "fixed",
        {"limits": {"hours": 250, "calendar": 720, "km": 4000}, "action": "service"},
        step=100,
        per_hour={"hours": 1.0, "calendar": 2.0},
    ),
    Example("fixed with a model", "fixed", {**_engine("ara"), "interval": 9000}),
    Example("fixed age", "fixed", {**_engine("minimal"), "interval": 9000, "on_failure": "replace"}),
    Example(
        "alarm",
        "alarm",
        {"level": 9},
        step=12,
        observations=(*(Observation("vibration", rms=rms) for rms in (6, 9.5, 0, 7)), SERVICE, FAILURE),
    ),
    Example(
        "alarm with a model",
        "alarm",
        {
            "level": 12,
            "consecutive": 2,
            "model": {
                "prior_shape": 2,
                "prior_scale": 90,
                "reading_shape": 5,
                "floor": 7,
                "rise": 27,
                "decay": 0.05,
            },
            "cost": {"preventive": 1, "failure": 3},
        },
        step=12,
        observations=(*(Observation("vibration", rms=rms) for rms in (13, 6, 13, 15, 8)), FAILURE),
        other_times={"decay": -1},
    ),
    Example("run to failure", "run_to_failure", {}),
    Example("run to failure with a model", "run_to_failure", _engine("ara", "inf")),
)
STRIKES = Example("a newcomer's", "strikes", {"failures": 2})
"""It needs the fixture `with_strikes`."""
