"""What a fit takes and gives, whatever the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from policies.evidence import Evidence
from policies.findings import Findings
from policies.settings import Cost, Meter
from policies.wording import counted

OnFailure = Literal["repair", "replace"]

SPARE_WAIT = 1.02
"""A part that is replaced within this multiple of its age at a failure was waiting for its spare."""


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


class FailureActions(NamedTuple):
    """What a log says was done about its failures. Of the rest, it does not say."""

    failures: int = 0
    repaired: int = 0
    replaced: int = 0

    @property
    def usual(self) -> OnFailure | None:
        """What followed half of the failures or more."""
        if 2 * self.replaced >= self.failures > 0:
            return "replace"
        return "repair" if 2 * self.repaired >= self.failures > 0 else None

    def assumption(self, renews: bool) -> tuple[str, ...]:
        """A warning, unless the log speaks for every failure."""
        if not (unsaid := self.failures - self.repaired - self.replaced):
            return ()
        some = f"{unsaid:,} of " * (unsaid < self.failures) + counted(self.failures, "failure")
        taken, other, option = (
            ("changed out", "repaired", "repair") if renews else ("repaired", "changed out", "replace")
        )
        return (
            f"The log does not say what followed {some}, so the part is assumed to have been {taken}. "
            f"If a failed part is {other}, fit the log with --on-failure {option}.",
        )


class LifeData(Struct):
    """All that the logs hold on one kind of component."""

    meter: Meter
    lives: list[Life] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    repaired_lives: list[Life] | None = None
    """Where there is vibration, a failure ends each of `lives`. These run on through a repair."""
    replaced_lives: list[Life] = field(default_factory=list)
    """The same record if a failure ends a life, with the ratios of any other meters."""

    def actions(self) -> FailureActions:
        """A change-out is on the failure's own event, or is a replacement that comes with it."""
        lives = self.repaired_lives or self.lives
        failures = sum(len(life.failures) for life in lives)
        ended = [life for life in lives if life.failures and life.ended_by == "replace"]
        replaced = sum(life.end <= SPARE_WAIT * life.failures[-1] for life in ended)
        if 2 * replaced < failures:  # Among repairs, an overhaul may come soon after one by chance.
            replaced = sum(life.end == life.failures[-1] for life in ended)
        # Where every other failure renews the part, only one that says `repair` does not.
        repaired = sum(len(life.failures) for life in self.replaced_lives if life.ended_by == "record")
        return FailureActions(failures, min(repaired, failures - replaced), replaced)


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
    on_failure: OnFailure | None = None
    """What follows a failure, if the user or the log says."""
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
    evidence: Evidence | None = None
    """How sure the model is, if the policy takes the key `evidence`."""

    def table(self) -> dict[str, Any]:
        return {**self.settings, **({"evidence": self.evidence.table()} if self.evidence else {})}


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
    final = sum(len(life.failures) == 1 and life.end <= SPARE_WAIT * life.failures[0] for life in lives)
    return final >= 0.9 * sum(len(life.failures) for life in lives)
