"""What a fit takes and gives, whatever the model."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from msgspec import Struct

from policies.findings import Findings
from policies.settings import Cost, Meter


class CannotFit(ValueError):
    """The record cannot support a model. The message says why, and what would."""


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
