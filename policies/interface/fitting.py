"""A model from lives that come without a log."""

from collections.abc import Iterable
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import asdict, replace

from policies.errors import InputError, quoted
from policies.findings import Findings
from policies.fitting import CannotFit, FitRequest, Fitter, Life
from policies.interface.plain import Reading, plain
from policies.registry import FITTED, fitter_of
from policies.settings import Cost, Meter, Table
from policies.tables.checking import convert

# Only a bootstrap reads the costs.
_ANY_COST = Cost(preventive=1, failure=1)


class Fitted(Struct, frozen=True, kw_only=True):
    """A fitted model: `make_policy(**fitted.settings, cost=...)` plans with it."""

    settings: dict[str, Any]
    """`policy`, `meter` and the model's keys, as a `[[component]]` table holds them."""
    findings: Findings


class _Arguments(Table, frozen=True, kw_only=True):
    policy: Literal[FITTED]  # type: ignore[valid-type]
    meter: Meter


class _CheckedLife(Table, frozen=True, kw_only=True):
    asset: str | int
    entry: Reading
    failures: tuple[Reading, ...]
    end: Reading
    ended_by: Literal["replace", "record"]
    reading_ages: tuple[Reading, ...]
    readings: tuple[Reading, ...]
    ratios: dict[Meter, Reading]

    def __post_init__(self) -> None:
        if self.entry > self.end:
            raise ValueError(f"`entry` {self.entry:g} is past `end` {self.end:g}; both are ages of the part")
        for key in ("failures", "reading_ages"):
            for age in (age for age in getattr(self, key) if not self.entry <= age <= self.end):
                raise ValueError(
                    f"`{key}` holds {age:g}, outside `entry` {self.entry:g} to `end` {self.end:g}; "
                    "count each age from the part's renewal"
                )
        if len(self.readings) != len(self.reading_ages):
            raise ValueError(
                f"{len(self.readings):,} `readings` have {len(self.reading_ages):,} `reading_ages`; "
                "give one each"
            )


def fit(lives: Iterable[Life], policy: str = "dynamic", *, meter: Meter = "hours") -> Fitted:
    """Fit the model that a policy needs. Ages are on `meter`, and on the calendar they are in hours.

    Raises InputError for a life that cannot be, and CannotFit if the lives cannot support the model.

    >>> fitted = fit([Life(asset="T1", failures=(500, 800), end=1000)])
    >>> fitted.settings["model"]["repair"], fitted.findings.figures["failures"]
    ('minimal', 2)
    """
    choice = convert({"policy": policy, "meter": meter}, _Arguments)
    if not isinstance(lives, Iterable):
        raise InputError(f"lives: {quoted(lives)} will not do; give a list of Life")
    checked, fitter = [], fitter_of(policy)
    for index, life in enumerate(lives):
        try:
            checked.append(_checked(life, fitter, choice.meter))
        except InputError as error:
            raise InputError(f"lives[{index}]: {error}") from None
    if not any(life.failures for life in checked):
        raise CannotFit("no life has a failure, so no model can be fitted; add lives with `failures`")
    unit = "hours" if meter == "calendar" else meter
    request = FitRequest(lives=tuple(checked), meter=meter, unit=unit, cost=_ANY_COST)
    found = fitter.fit(request)
    return Fitted(
        settings={**found.table(), "policy": policy, "meter": meter},
        findings=replace(found.findings, figures={**found.findings.figures, "policy": policy}),
    )


def _checked(given: Life, fitter: Fitter, meter: Meter) -> Life:
    if not isinstance(given, Life):
        raise InputError(f"{quoted(given)} is not a Life; write Life(asset=..., failures=[...], end=...)")
    life = convert(plain(asdict(given)), _CheckedLife)
    if fitter.one_failure and life.failures not in ((), (life.end,)):
        raise InputError(
            f"under {fitter.name} a failure ends the life, but `failures` is {quoted(life.failures)} and "
            f"`end` is {life.end:g}; give each part a Life of its own"
        )
    if meter in life.ratios:
        raise InputError(f"`ratios` holds {meter}, the meter of the ages; give only the other meters")
    readings = sorted(zip(life.reading_ages, life.readings, strict=True))
    return Life(
        asset=str(life.asset),
        entry=life.entry,
        failures=tuple(sorted(life.failures)),
        end=life.end,
        ended_by=life.ended_by,
        reading_ages=[age for age, _ in readings],
        readings=[rms for _, rms in readings],
        ratios=life.ratios,
    )
