"""What the agent asks of a policy: start a life, observe an event, assess.

A policy is immutable and pure. All that it remembers of a part is in a state that the agent keeps:
a frozen msgspec struct of bounded size that survives a round trip through MessagePack.

Part of this is public, through `policies`: docs/python.md lists what must never change.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pkgutil import resolve_name
from random import Random
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar, cast

from msgspec import Struct

from policies.downs import Downs, ProgramSettings
from policies.findings import Findings
from policies.settings import Meter, Settings
from policies.unplanned import completed

if TYPE_CHECKING:
    from policies.backtesting.backtester import Backtester
    from policies.explaining.chart import Chart
    from policies.explaining.explainer import Explainer

Action = Literal["replace", "service", "inspect"]
Kind = Literal["start", "failure", "replace", "service", "vibration", "inspection", "usage"]


class Moment(Struct, frozen=True):
    """Where a part stands. Ages count from its last renewal; `calendar` is in hours."""

    age: float
    """On the component's own meter."""
    ages: Mapping[Meter, float] = {}
    """On every meter that the asset reports."""
    time: float | None = None
    """In hours since 1970, if the asset's events carry times."""
    origin: float = 0.0
    """The asset's reading of the component's meter at age zero. It runs on across meter swaps, and the
    calendar counts from the asset's first dated event."""
    settles: float | None = None
    """If work done at this moment meets an order: the reading, like `origin`, at which that was due."""


class Observation(Struct, frozen=True):
    """Something that happened to a part.

    `start` says that the record begins here: the part has the moment's age and an unknown past.
    """

    kind: Kind
    rms: float | None = None
    defect: bool = False
    downtime: float | None = None


FAILURE = Observation("failure")


class Limit(Struct, frozen=True):
    """The part's age on one meter at which work falls due, and one sentence with the figures."""

    meter: Meter
    age: float
    reason: str
    notice: float = 0.0
    """On the component's own meter: the order opens this much before the lead alone would open it."""


class Need(Struct, frozen=True):
    """Work that falls due at the first of its limits."""

    action: Action
    limits: tuple[Limit, ...]


class Assessment(Struct, frozen=True, kw_only=True):
    needs: tuple[Need, ...] = ()
    """At most one per action. A live order whose need is gone is cancelled."""
    figures: Mapping[str, Any] = {}
    """Shown in the component's status: plain JSON values, never NaN or infinity.

    One that has the name of a key of the status itself is shown with the prefix `policy_`.
    """
    advice: str | None = None
    """In words, why there is no need."""
    expected_failures: float | None = None
    """The model's failure intensity, integrated over this life so far."""
    failure_risk: float | None = None
    """The chance of a failure within the component's lead."""
    steady: bool = True
    """The limits move only with an observation, so mere usage needs no new assessment."""
    virtual_age: float | None = None
    """The age that the part acts, if repairs take some off."""


class Pace(Struct, frozen=True):
    """How hard one simulated asset works: units of `meter` for each unit of `per`."""

    meter: Meter
    per: Meter
    ratio: float


class Part(ABC):
    """One simulated life of a part: the truth that a policy sees only through events."""

    @abstractmethod
    def next_failure(self) -> float:
        """The age of the next failure, or infinity. The same until `repair` or `service`."""

    @abstractmethod
    def repair(self) -> None:
        """Mend the failure at `next_failure()` without renewing the part."""

    def service(self, age: float) -> None:  # noqa: B027 - most models have no use for a service
        """Carry out an imperfect service."""

    def run_at(self, ratios: Mapping[Meter, float]) -> None:  # noqa: B027 - most models count one meter
        """Learn, when fitted, how far the asset's meters run for each unit of the part's own."""

    def hazard(self, age: float) -> float | None:
        """The true failure intensity, integrated from new to this age, given all that the part has shown.

        The age lies between the last repair or service and `next_failure()`. Once None, it stays so.
        """
        return None

    @property
    def defect_age(self) -> float | None:
        """The age at which a defect starts, if the model has one."""
        return None

    def downtime(self) -> float | None:
        """Draw the hours that a failure takes to mend, if the model has them."""
        return None

    def defective(self, age: float) -> bool:
        """Whether an inspection at this age finds a defect."""
        return False

    def vibration(self, age: float) -> float | None:
        """A reading at this age, if the part has a sensor."""
        return None

    @property
    def reading_interval(self) -> float | None:
        """The age between routine vibration readings, if the part has a sensor."""
        return None


SettingsT = TypeVar("SettingsT", bound=Settings)
StateT = TypeVar("StateT", bound=Struct)


class Policy(ABC, Generic[SettingsT, StateT]):
    settings_type: ClassVar[type[Settings]]
    state_type: ClassVar[type[Struct]]

    observes: ClassVar[frozenset[str]] = frozenset()
    """Which of `vibration` and `inspection` it reads."""

    follows_usage: ClassVar[bool] = False
    """Whether it observes each meter reading as `usage`, for as long as its assessment is not steady.

    Its limits must stay as they were for as long as `observe` returns the very state that it was given.
    """

    # What else it can do, each as `module:Class`. These load on demand, which keeps the live agent light.
    fitter_path: ClassVar[str] = ""
    """Its `Fitter`, if its model can be learned from lives."""
    explainer_path: ClassVar[str] = "policies.explaining.explainer:Explainer"
    backtester_path: ClassVar[str] = "policies.backtesting.backtester:Backtester"

    def __init__(self, settings: SettingsT) -> None:
        """Keep this cheap: solve for limits in cached properties, on first use."""
        self.settings = settings

    @abstractmethod
    def start(self, now: Moment) -> StateT:
        """The state of a part just fitted. A used part has an age above zero."""

    def renew(self, state: StateT, before: Moment, now: Moment) -> StateT:
        """The state once another part is fitted. `before` is the same instant, in the old part's ages."""
        return self.start(now)

    def restate(self, state: StateT, before: Moment, now: Moment) -> StateT | None:
        """The state once the same part is said to have another age, if its readings or faults still stand.

        None starts afresh, as for a used part of that age.
        """
        return None

    def renews(self, seen: Observation) -> bool:
        """Whether the part is as new after this. For a failure, this is the policy's assumption."""
        return seen.kind == "replace"

    @abstractmethod
    def observe(self, state: StateT, seen: Observation, now: Moment) -> StateT:
        """The state after an observation that does not renew the part. Ages never decrease."""

    @abstractmethod
    def assess(self, state: StateT, now: Moment) -> Assessment:
        """What the part needs, and why."""

    @abstractmethod
    def make_plan(self) -> Findings:
        """The best limits, their long-run cost rate, and the saving over the simpler policy.

        `policies.unplanned` sets running to failure beside them, or else `plan` says that it has no price.
        """

    @cached_property
    def plan(self) -> Findings:
        return completed(self.make_plan())

    def extra_cost(self, state: StateT, now: Moment, age: float) -> float | None:
        """The expected cost of doing the due work at this earlier age, over that of waiting for its limit.

        `age` is on the component's own meter, and the part is taken to get there without a failure. The
        cost is the long-run rate times the life given up, less the failure cost avoided. None if unknown.
        """
        return None

    def draw_pace(self, random: Random) -> Pace | None:
        """The usage of one simulated asset, if this policy says how the fleet's usage is spread."""
        return None

    def new_part(self, random: Random) -> Part | None:
        """A simulated part that follows this policy's model; None if it has no model."""
        return None

    @cached_property
    def backtester(self) -> "Backtester":
        """What a backtest asks of this policy."""
        return cast("Backtester", resolve_name(self.backtester_path)(self))

    @cached_property
    def explainer(self) -> "Explainer":
        """What the page and the report ask of this policy."""
        return cast("Explainer", resolve_name(self.explainer_path)(self))


AnyPolicy = Policy[Any, Any]


class Program(ABC):
    """Downs of the whole asset, which several components share. Their policies plan them together."""

    def __init__(self, settings: ProgramSettings, members: Sequence[Any]) -> None:
        """`members` are the settings of its components. Raise ValueError if they allow no plan."""
        self.settings, self.members = settings, tuple(members)

    @property
    @abstractmethod
    def downs(self) -> Downs:
        """Those in force."""

    @property
    @abstractmethod
    def plan(self) -> Findings:
        """The best interval between downs, and its long-run cost rate."""

    def price(self, running: float) -> float:
        """What the downs cost over so much of the program's meter, in the long run."""
        return self.settings.down_cost * running / self.downs.interval

    def variants(
        self, interval: float | None, schedules: Mapping[int, float], truths: Mapping[int, Any]
    ) -> "Mapping[str, Program]":
        """The programs that a backtest compares, by row. One under `program` takes this one's place.

        `interval` is between the site's downs. Its `schedules` and the true settings go by a member's place.
        """
        return {}

    def charts(self) -> "Iterable[Chart | None]":
        """Those that explain the plan."""
        return ()


class ProgramPolicy(Policy[SettingsT, StateT]):
    """A policy whose work is done at the downs of the program that its `program` key names."""

    program_type: ClassVar[type[Program]]

    def __init__(self, settings: SettingsT, program: Program) -> None:
        super().__init__(settings)
        self.program = program
