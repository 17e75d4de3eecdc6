"""The result of a plan or a fit, once for programs and once for people."""

from collections.abc import Iterable, Mapping
from typing import Any

from msgspec import Struct


class Listing(Struct, frozen=True):
    """A short table, its cells already worded."""

    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        rows = (self.headers, *self.rows)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Findings(Struct, frozen=True, kw_only=True):
    figures: Mapping[str, Any]
    """What `--json` prints: plain JSON values, never NaN or infinity."""
    text: tuple[str | Listing, ...]
    """What a planner reads, the conclusion first."""
    warnings: tuple[str, ...] = ()

    def extended(
        self, figures: Mapping[str, Any], lines: Iterable[str], warnings: Iterable[str] = ()
    ) -> "Findings":
        """The lines join the conclusion, which ends at the first table."""
        cut = next((at for at, line in enumerate(self.text) if isinstance(line, Listing)), len(self.text))
        text = (*self.text[:cut], *lines, *self.text[cut:])
        return Findings(figures={**self.figures, **figures}, text=text, warnings=(*self.warnings, *warnings))

    def __str__(self) -> str:
        return "\n".join((*map(str, self.text), *(f"Warning: {warning}" for warning in self.warnings)))


def renamed_apart(figures: Mapping[str, Any], taken: frozenset[str]) -> Mapping[str, Any]:
    """A policy's figures, to stand beside keys that they must not overwrite.

    >>> renamed_apart({"failures": 2, "left": 1}, frozenset({"failures"}))
    {'policy_failures': 2, 'left': 1}
    """
    if taken.isdisjoint(figures):
        return figures
    return {f"policy_{key}" if key in taken else key: value for key, value in figures.items()}
