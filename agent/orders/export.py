"""Orders as CSV, for a spreadsheet or a maintenance system."""

import csv
import io
from collections.abc import Iterable

import msgspec

from agent.orders.order import Order

_FORMULA_STARTS = tuple("=+-@\t\r\n＝＋－＠")  # noqa: RUF001 - spreadsheets take the wide forms too


def orders_csv(orders: Iterable[Order]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(Order.__struct_fields__)
    writer.writerows(map(_cell, msgspec.to_builtins(order).values()) for order in orders)
    return text.getvalue()


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
