"""The costs that a result assumes, and their unit."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from msgspec import Struct

from policies.protocol import Program
from policies.settings import Cost, Settings


class AssumedCosts(Struct, frozen=True, kw_only=True):
    """Encoded as JSON, this is a result's `costs`."""

    amounts: Mapping[str, float]
    """By what each pays for."""
    currency: str | None = None
    placeholder: bool = False

    def in_words(self) -> str:
        """For a plan or a report.

        >>> AssumedCosts(amounts={"a failure": 9e5}, currency="AUD").in_words()
        'Costs assumed: 900,000 for a failure. These and all cost rates are in AUD.'
        """
        if not self.amounts:
            return "No costs are given, so none are assumed."
        listed = ", ".join(f"{_sum(value)} for {what}" for what, value in self.amounts.items())
        unit = self.currency or "your own unit of money, which `currency` can name"
        if self.placeholder:
            return (
                f"Costs assumed, as placeholders: {listed}. These and all cost rates are in "
                f"{self.currency or 'a made-up unit'}, and every limit depends on them: give your own."
            )
        return f"Costs assumed: {listed}. These and all cost rates are in {unit}."


def costs_of(settings: Settings, cost: Cost | None = None) -> AssumedCosts:
    """`cost` stands in for the table of that name."""
    cost = cost or getattr(settings, "cost", None)
    amounts = {}
    for path, words in settings.in_money.items():
        key, *rest = path.split(".")
        for place, value in _values(cost if key == "cost" else getattr(settings, key, None), rest):
            amounts[words.format(place)] = value
    placeholder = isinstance(cost, Cost) and cost.is_placeholder
    return AssumedCosts(amounts=amounts, currency=settings.currency, placeholder=placeholder)


def costs_of_downs(program: Program) -> AssumedCosts:
    amounts = {"a down, apart from its work": program.settings.down_cost}
    return AssumedCosts(amounts=amounts, currency=currency_of(program.members))


def currency_of(members: Iterable[Settings]) -> str | None:
    """A program adds its members' costs up, so one that names their unit speaks for all."""
    return next((member.currency for member in members if member.currency), None)


def _sum(value: float) -> str:
    return f"{round(value, 2):,.15g}" if value >= 1 else f"{value:.3g}"


def _values(table: Any, path: list[str], place: int = 1) -> Iterator[tuple[int, float]]:
    """Those above zero, each with its place in any list of tables on the way."""
    if isinstance(table, tuple | list):
        for place, item in enumerate(table, 1):
            yield from _values(item, path, place)
    elif path:
        yield from _values(getattr(table, path[0], None), path[1:], place)
    elif isinstance(table, int | float) and table > 0:
        yield place, table
