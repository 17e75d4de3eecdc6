"""What a fit takes and gives, whatever the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal

from msgspec import Struct, field
from msgspec.structs import replace

from policies.findings import Findings
from policies.settings import Cost, Meter


class CannotFit(ValueError):
    """The record cannot support a model. The message says why, and what would."""


class NoFailures(CannotFit):
    """No life with readings ends in a failure. The message already tells of --run-to-failure."""


class Life(Struct, frozen=True, kw_only=True):
    """One part from a renewal to the next, or to the end of its record. Ages are on one meter."""

    asset: str
    entry: float = 0.0
    """The age at which the record begins. What happened before it is unknown."""
    failures: Sequence[float] = ()
    """In order, which the public `fit` sees to; ties and age zero may occur."""
    end: float
    ended_by: Literal["replace", "record"] = "record"
    reading_ages: Sequence[float] = ()
    readings: Sequence[float] = ()
    """Vibration, in order of age. For a life with readings, a failure ends it."""
    ratios: Mapping[Meter, float] = {}
    """How far other meters ran in this life, for each unit of its own."""


class LifeData(Struct):
    """All that the logs hold on one kind of component."""

    meter: Meter
    lives: list[Life] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    repaired_lives: list[Life] | None = None
    """Where there is vibration, a failure ends each of `lives`. These run on through a repair."""
    replaced_lives: list[Life] = field(default_factory=list)
    """The same record if a failure ends a life, with the ratios of any other meters."""


class FitRequest(Struct, frozen=True, kw_only=True):
    lives: tuple[Life, ...]
    """Ages on `hours` and `calendar` are in hours, whatever the log's unit."""
    meter: Meter = "hours"
    unit: str = "hours"
    """The log's own unit, in which the findings are stated."""
    unit_size: float = 1.0
    """One `unit` on the meter: 24 for days."""
    cost: Cost
    lead: float = 0.0
    run_to_failure: bool = False
    """Every record was taken to end in a failure."""
    bootstrap: int = 0
    seed: int = 0
    progress: Callable[[], None] | None = None
    """Called once per bootstrap sample."""


class Fit(Struct, frozen=True, kw_only=True):
    findings: Findings
    settings: Mapping[str, Any]
    """`policy` and its own keys for a `[[component]]` table, in hours, without `cost` and `lead`."""
    comments: Mapping[str, str] = {}
    """A remark to write above a key of `settings`."""


class Fitter(ABC):
    """How a policy learns its model."""

    one_failure: ClassVar[bool] = False
    """Whether a failure must end each life."""

    def __init__(self, name: str) -> None:
        self.name = name
        """The policy's, in the registry."""

    @abstractmethod
    def fit(self, request: FitRequest) -> Fit:
        """Raises CannotFit if the lives cannot support the model."""

    def choose(
        self, data: LifeData, request: FitRequest, asked: str | None, simpler: Callable[[], Fit]
    ) -> Fit:
        """Its own fit of a log, or that of the policies before it in the registry, which `simpler` makes.

        `asked` is the policy that the user wants, and None leaves the choice to the log.
        """
        lives = data.replaced_lives if self.one_failure else data.repaired_lives or data.lives
        return self.fit(replace(request, lives=tuple(lives))) if asked == self.name else simpler()


def replaced_at_failure(lives: Sequence[Life]) -> bool:
    """Whether nine failures in ten end a life, give or take the time to fetch a spare."""
    final = sum(len(life.failures) == 1 and life.end <= 1.02 * life.failures[0] for life in lives)
    return final >= 0.9 * sum(len(life.failures) for life in lives)
