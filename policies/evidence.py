"""How sure a fitted model is. `fit` writes it into the fleet file, and plans and orders repeat it."""

from typing import Annotated, Any

from msgspec import Meta, to_builtins
from msgspec.structs import replace

from policies.findings import Findings
from policies.settings import Positive, Settings, Table
from policies.wording import counted

Count = Annotated[int, Meta(ge=0, le=10**12)]

FEW_FAILURES = 10
_ROUNDING = 1.001  # An interval is written to fewer digits than its model.
_CANNOT_TELL = "data cannot tell whether the part wears out"


class Evidence(Table, frozen=True, kw_only=True, omit_defaults=True):
    """Methods take the model's `shape`: the interval says nothing of one that was since set outside it."""

    failures: Count = 0
    shape: tuple[Positive, Positive] | None = None
    """Its 95% interval."""
    repaired: Count = 0
    replaced: Count = 0
    """Of the failures, those that the log shows as repairs, and as change-outs."""
    cautions: tuple[str, ...] = ()
    """The fit's other doubts about its model."""

    def __post_init__(self) -> None:
        if self.shape and self.shape[0] > self.shape[1]:
            raise ValueError(f"`shape` is an interval, lowest first; write {list(self.shape[::-1])}")

    def table(self) -> dict[str, Any]:
        """As a fleet file holds it."""
        rounded = self.shape and (float(f"{self.shape[0]:.4g}"), float(f"{self.shape[1]:.4g}"))
        keys = to_builtins(replace(self, shape=rounded))
        return {key: list(value) if isinstance(value, tuple) else value for key, value in keys.items()}

    def interval(self, shape: float) -> tuple[float, float] | None:
        low, high = self.shape or (0.0, 0.0)
        return self.shape if low / _ROUNDING <= shape <= high * _ROUNDING else None

    def cannot_tell(self, shape: float) -> bool:
        """Whether the part may wear out, and may not."""
        low, high = self.interval(shape) or (0.0, 0.0)
        return low <= 1 < high

    def why_no_limit(self, shape: float, otherwise: str) -> str:
        """`otherwise` is for a part that does wear out."""
        if self.cannot_tell(shape):
            return (
                f"The {_CANNOT_TELL} ({self._shape_in_words(shape)}). No limit is shown to pay, so run to "
                "failure for now, and fit again after more failures: one may pay yet."
            )
        if shape <= 1:
            return f"The part does not wear out (shape {shape:.3g}), so it is best to run to failure."
        return otherwise

    def qualified(self, reason: str, shape: float) -> str:
        """The reason of an order whose limit the model set."""
        return f"{reason[:-1]}; the {_CANNOT_TELL}." if self.cannot_tell(shape) else reason

    def added_to(self, plan: Findings, shape: float, *, renews: bool, has_limit: bool) -> Findings:
        """`renews` is what the plan assumes of a failure. Without a limit, `why_no_limit` has the doubt."""
        interval, lines, warnings = self.interval(shape), [], []
        figures = {"shape_interval": interval and list(interval), "wear_out": self._wear_out(shape)}
        if self.cannot_tell(shape):
            warnings.append(self.unestablished())
            if has_limit:
                lines.append(
                    f"The {_CANNOT_TELL} ({self._shape_in_words(shape)}). If it does not, planned work is "
                    "money lost: take the limit as a trial, and fit again after more failures."
                )
        elif interval:
            rough = " With so few, the figures are rough." * (0 < self.failures < FEW_FAILURES)
            lines.append(f"The model has {self._shape_in_words(shape)}.{rough}")
        elif self.shape:
            warnings.append(
                f"model.shape ({shape:g}) lies outside evidence.shape, so nothing says how sure it is; "
                "fit again, or remove `evidence`."
            )
        warnings += [*self.cautions, *self.against_assumption(renews)]
        return plan.extended(figures, lines, warnings)

    def unestablished(self) -> str:
        """The warning for an interval that reaches down to 1."""
        low, high = self.shape or (0.0, 0.0)
        return (
            f"Wear-out is not established: the shape could be {low:.2f} to {high:.2f}, and planned work "
            "only pays above 1."
        )

    def against_assumption(self, renews: bool) -> tuple[str, ...]:
        """A warning if the log has failures that were not dealt with as they are priced."""
        if not (self.repaired if renews else self.replaced):
            return ()
        counts = {"repair": self.repaired, "change-out": self.replaced}
        found = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        priced, other = ("change-out", "repair") if renews else ("repair", "replace")
        return (
            f"The log shows {found} after a failure, but every failure is priced as a {priced}, so limits "
            f"and savings may be wrong. Compare with a fit under --on-failure {other}.",
        )

    def _wear_out(self, shape: float) -> str | None:
        if self.interval(shape) is None:
            return None
        return "cannot_tell" if self.cannot_tell(shape) else "yes" if shape > 1 else "no"

    def _shape_in_words(self, shape: float) -> str:
        low, high = self.shape or (shape, shape)
        source = f", from {counted(self.failures, 'failure')}" if self.failures else ""
        return f"shape {shape:.2f}, 95% interval {low:.2f} to {high:.2f}{source}"


class LifetimeSettings(Settings, frozen=True, kw_only=True):
    """Of a policy whose `model` is a Weibull life that `fit` may have written."""

    evidence: Evidence = Evidence()
