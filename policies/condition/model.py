"""The model of a part that runs healthy, gets a defect, and fails after a delay."""

from typing import Annotated

from msgspec import Meta

from policies.settings import Duration, DurationOrZero, NonNegative, Positive, Share, Table

Shape = Annotated[float, Meta(ge=0.1, le=1000)]


class DefectModel(Table, frozen=True, kw_only=True):
    """The Weibull delay from onset to failure, and the readings during it.

    A reading x before failure is Weibull with `reading_shape` and scale `floor + rise·exp(-decay·x)`.
    """

    prior_shape: Shape
    prior_scale: Duration
    reading_shape: Shape
    floor: Positive
    rise: NonNegative
    decay: NonNegative
    tail: Positive | None = None
    """Makes the readings Burr distributed: the lower this is, the more often one is far too high."""


class Onset(Table, frozen=True, kw_only=True):
    level: Positive | None = None
    """For the plain filter: the defect clock starts at the last reading under this."""
    shape: Shape = 2.0
    scale: Duration | None = None
    """With `shape`, the Weibull age at which a defect starts."""


class Healthy(Table, frozen=True, kw_only=True):
    """Readings before the onset: Weibull, except for a log-normal share that is raised."""

    level: Positive
    shape: Shape
    raised_level: Positive
    raised_spread: Positive
    raised_share: Share
    run_in_share: Share = 0.0
    """The raised share of a new part, where that is higher. It fades over `run_in`."""
    run_in: DurationOrZero = 0.0


class Readings(Table, frozen=True, kw_only=True):
    interval: Duration | None = None
    """The usual wait between readings, used until a part has shown its own."""
    stopped_below: NonNegative | None = None
    """A reading under this comes from a machine at rest."""
    correlation_time: DurationOrZero = 0.0
    """Readings closer together than this repeat each other, and count for less."""
    median_of: Annotated[int, Meta(ge=1, le=9)] = 1
    """The level is the median of this many readings."""
    believe_above: Positive | None = None
    """A reading over this is too high for a spike, and does not wait for the median."""
    band: tuple[Share, Share] = (0.05, 0.95)
    """The quantiles shown as `p05` and `p95`: wider where the fitted lives fell outside too often."""
