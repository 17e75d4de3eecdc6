"""The policies `block` and `inspection`: replace or inspect at every n-th down of a program."""

from functools import cached_property
from math import expm1
from random import Random
from typing import ClassVar, Literal, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from policies.findings import Findings
from policies.program.parts import DelayPart
from policies.program.schedule import CountedProgram
from policies.program.settings import BlockSettings, InspectionSettings, Member
from policies.protocol import Action, Assessment, Limit, Moment, Need, Observation, Part, ProgramPolicy
from policies.repair.model import RepairModel
from policies.repair.wear import Wear, WearLaw
from policies.wording import amount


class Fault(Struct, frozen=True, array_like=True):
    """Why a part is to be replaced out of turn."""

    kind: Literal["failure", "defect"]
    age: float
    down: int


class Turn(Struct, frozen=True, array_like=True):
    counted: int
    """The down of the last replacement or inspection."""
    earliest: int = 1
    """The first down after the part was fitted, or its record began."""
    fault: Fault | None = None


_SettingsT = TypeVar("_SettingsT", bound=Member)


class Scheduled(ProgramPolicy[_SettingsT, Turn]):
    state_type = Turn
    program_type = CountedProgram
    explainer_path = "policies.program.explaining:ScheduledExplainer"
    backtester_path = "policies.program.backtesting:ScheduledBacktester"
    program: CountedProgram
    _action: ClassVar[Action]
    routine: ClassVar[str]

    def __init__(self, settings: _SettingsT, program: CountedProgram) -> None:
        """`settings` is one of the program's members."""
        super().__init__(settings, program)
        self._index: int = program.members.index(settings)

    @cached_property
    def every(self) -> int | None:
        return self.program.every(self._index)

    def start(self, now: Moment) -> Turn:
        downs = self.program.downs
        if now.age:
            counted = downs.counted(now.origin)
            fitted = downs.counted(now.origin + now.age, now.settles)
            return Turn(counted, max(1, fitted + 1) if now.settles else downs.next_from(now.origin + now.age))
        return Turn(max(0, downs.counted(now.origin, now.settles)) if now.origin else 0)

    def restate(self, state: Turn, before: Moment, now: Moment) -> Turn | None:
        if state.fault is None:
            return None
        age = max(0.0, state.fault.age + now.age - before.age)
        return replace(state, fault=replace(state.fault, age=age))

    def observe(self, state: Turn, seen: Observation, now: Moment) -> Turn:
        coming = self.program.downs.next_from(now.origin + now.age)
        if seen.kind == "start":
            return replace(state, earliest=coming)
        if seen.kind == "failure" and state.fault is None:
            return replace(state, fault=Fault("failure", now.age, max(coming, state.counted + 1)))
        return state

    def assess(self, state: Turn, now: Moment) -> Assessment:
        fault, every, meter = state.fault, self.every, self.settings.meter
        turn = None if every is None else max(state.counted + every, state.earliest)
        figures = {"program": self.program.settings.name, "every": every}
        if fault is not None:
            down = min(fault.down, turn) if turn and self._action == "replace" else fault.down
            what = "The part failed" if fault.kind == "failure" else "An inspection found a defect"
            why = f"{what} at age {amount(fault.age, meter)}, so the part is replaced"
            if fault.kind == "failure":
                why = f"{what} at age {amount(fault.age, meter)} and was repaired, so it is replaced"
            need = self._need("replace", down, now, why, known_at=fault.age)
            return Assessment(needs=(need,), figures=figures, advice=f"{why} instead.")
        if turn is None:
            advice = "No planned work pays: the part is replaced at the first down after it fails."
            return Assessment(figures=figures, advice=advice)
        rhythm = "at every down" if every == 1 else f"every {every:,} downs"
        need = self._need(self._action, turn, now, f"The part is {self.routine} {rhythm}, next")
        return Assessment(needs=(need,), figures=figures)

    def make_plan(self) -> Findings:
        return self.program.member_plan(self._index)

    def _need(self, action: Action, down: int, now: Moment, why: str, known_at: float | None = None) -> Need:
        """Work that is `known_at` some age is booked from then on, whatever the lead."""
        meter, age = self.settings.meter, self.program.downs.reading(down) - now.origin
        when = f"in {amount(age - now.age, meter)}" if age > now.age else "which is due"
        reason = f"{why} at down {down} of {self.program.settings.name}, {when}."
        notice = 0.0 if known_at is None else max(0.0, age - known_at)
        return Need(action, (Limit(meter, age, reason, notice),))


class Block(Scheduled[BlockSettings]):
    """Replace at every n-th down, or at the first down after a failure.

    >>> from policies.downs import ProgramSettings
    >>> brakes = BlockSettings(program="bogie", every=5)
    >>> policy = Block(brakes, CountedProgram(ProgramSettings(name="bogie", interval=100), [brakes]))
    >>> policy.assess(policy.start(Moment(0)), Moment(130)).needs[0].limits[0].reason
    'The part is replaced every 5 downs, next at down 5 of bogie, in 370 h.'
    """

    settings_type = BlockSettings
    _action, routine = "replace", "replaced"

    @cached_property
    def _law(self) -> WearLaw | None:
        model = self.settings.model
        if model is None:
            return None
        return WearLaw(RepairModel(repair="minimal", shape=model.shape, scale=model.scale))

    def assess(self, state: Turn, now: Moment) -> Assessment:
        assessment, law = super().assess(state, now), self._law
        if law is None:
            return assessment
        return replace(
            assessment,
            expected_failures=law.failures_between(Wear(), 0, now.age),
            failure_risk=-expm1(-law.failures_between(Wear(), now.age, now.age + self.settings.lead)),
        )

    def new_part(self, random: Random) -> Part | None:
        model = self.settings.model
        return None if model is None else DelayPart(model.shape, model.scale, 0.0, random)


class Inspection(Scheduled[InspectionSettings]):
    """Inspect at every n-th down. Replace there on a defect, or at the first down after a failure."""

    settings_type = InspectionSettings
    observes = frozenset({"inspection"})
    _action, routine = "inspect", "inspected"

    def observe(self, state: Turn, seen: Observation, now: Moment) -> Turn:
        if seen.kind != "inspection":
            return super().observe(state, seen, now)
        downs, reading, fault = self.program.downs, now.origin + now.age, state.fault
        down = max(state.counted, downs.counted(reading, now.settles), 0)
        if seen.defect and fault is None:
            during = down > 0 and (now.settles is not None or downs.is_during(down, reading))
            fault = Fault("defect", now.age, down if during else max(down, downs.next_from(reading)))
        return Turn(down, fault=fault)

    def new_part(self, random: Random) -> Part | None:
        model = self.settings.model
        if model is None:
            return None
        return DelayPart(model.shape, model.scale, random.expovariate(1 / model.defect_mean), random)
