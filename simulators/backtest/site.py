"""What a site does today, and how long its work takes: what a log or a fleet file may not tell."""

from msgspec import Struct


class Site(Struct, frozen=True, kw_only=True):
    """For one component."""

    schedule: float | None = None
    """The fixed interval between planned jobs, on the component's meter (hours, whatever a log's unit)."""
    alarm: float | None = None
    """The vibration level at which the site replaces a part."""
    downtime: tuple[float, float] | None = None
    """The hours that one planned job and one failure stop the asset."""
