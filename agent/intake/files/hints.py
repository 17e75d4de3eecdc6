"""What the user says about logs that do not speak for themselves."""

from typing import Literal

from msgspec import Struct

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Pairs = tuple[tuple[str, str], ...]


class Hints(Struct, frozen=True):
    columns: Pairs = ()
    """A field and its header. With no header, the field is not read."""
    events: Pairs = ()
    """A value and the type it stands for."""
    fills: Pairs = ()
    """A field and its value, for tables that lack the column."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheets: tuple[str, ...] = ()
