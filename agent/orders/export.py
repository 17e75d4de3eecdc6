"""Orders as CSV, for a spreadsheet or a maintenance system."""

import csv
import io
import re
from collections.abc import Iterable

import msgspec

from agent.orders.order import Order

_SIGNS = "-=+@＝＋－＠"  # noqa: RUF001 - spreadsheets take the wide forms too
# A spreadsheet set to split at semicolons or tabs begins a cell there too, and a row at any line break.
_FORMULA = re.compile(rf'^(?= *[\t\r\n]|\s*[{_SIGNS}])|(?<=[;\t\r\n])(?=[ "]*[{_SIGNS}])')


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
    return _FORMULA.sub("'", value) if isinstance(value, str) else value
