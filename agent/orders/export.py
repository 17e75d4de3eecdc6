"""Orders as CSV, for a spreadsheet or a maintenance system."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, tzinfo

import msgspec

from agent.orders.order import Order
from agent.orders.standing import Standing

_ADDED = ("due", "due_date", "hours_left", "meter_hours", "meter_reading")
_SIGNS = "-=+@＝＋－＠"  # noqa: RUF001 - spreadsheets take the wide forms too
# A spreadsheet set to split at semicolons or tabs begins a cell there too, and a row at any line break.
_FORMULA = re.compile(rf'^(?= *[\t\r\n]|\s*[{_SIGNS}])|(?<=[;\t\r\n])(?=[ "]*[{_SIGNS}])')


def orders_csv(orders: Iterable[Order], standings: Mapping[str, Standing], zone: tzinfo) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow((*Order.__struct_fields__, *_ADDED))
    for order in orders:
        standing = standings[order.id]
        own = msgspec.structs.astuple(msgspec.structs.replace(order, reason=standing.reason))
        values = (*own, *(getattr(standing, name) for name in _ADDED))
        local = [value.astimezone(zone) if isinstance(value, datetime) else value for value in values]
        writer.writerow(map(_cell, msgspec.to_builtins(local)))
    return text.getvalue()


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    return _FORMULA.sub("'", value) if isinstance(value, str) else value
