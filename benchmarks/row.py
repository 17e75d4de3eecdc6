"""One line of the results table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    bound: float
    is_floor: bool
    unit: str

    def met_by(self, figure: float) -> bool:
        return figure >= self.bound if self.is_floor else figure <= self.bound

    def __str__(self) -> str:
        return f"{'at least' if self.is_floor else 'at most'} {self.bound:,.3g}{self.unit}"


def at_least(bound: float, unit: str = "×") -> Target:
    return Target(bound, True, unit)


def at_most(bound: float, unit: str = "×") -> Target:
    return Target(bound, False, unit)


@dataclass(frozen=True)
class Row:
    """`ours` and `beside` are measurements in words. `ratio` is the figure that `target` bounds.

    A row with nothing beside it puts its own figure in `ratio`, and gives the target that figure's unit.
    `answers` says what was compared, and `agreed` whether it held. A row that disagrees fails the run.
    """

    work: str
    ours: str
    beside: str
    ratio: float
    target: Target
    agreed: bool
    answers: str

    def cells(self) -> tuple[str, ...]:
        figure = f"{self.ratio:,.0f}" if self.ratio >= 100 else f"{self.ratio:.3g}"
        return (
            self.work,
            self.ours,
            self.beside,
            figure + self.target.unit,
            f"{self.target}: {'met' if self.target.met_by(self.ratio) else 'MISSED'}",
            self.answers if self.agreed else f"DISAGREE: {self.answers}",
        )


HEADINGS = ("Work", "Ours", "Beside", "Ratio", "Target", "Answers")
