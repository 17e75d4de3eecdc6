"""Reads a column of dates as ISO 8601 text. The whole column settles what one cell cannot."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

from agent.intake.files.hints import DateOrder
from agent.intake.files.tables.sheet import Cells, Unsettled
from agent.intake.files.tables.spellings import Written, read_clock, read_date
from policies.errors import InputError, quoted

_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3])(?::\d\d(?::\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?)?"
)
_COUNT = re.compile(r"\d{1,19}(?:[.,]\d+)?(?:[eE][+-]?\d\d?)?")
_DATED_CLOCK = re.compile(r"^\d{4}-\d\d-\d\d[T ]")
_SERIAL_ZERO = datetime(1899, 12, 30)
# 1970 to 2064 as spreadsheet days, and 1990 to 2096 as seconds since 1970.
_SERIALS = (25_569, 60_000)
_SERIAL_OF_2000 = 36_526
_EPOCHS = (6.3e8, 4e9)
_IN_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Dates:
    def __init__(
        self, header: str, cells: Cells, order: DateOrder | None, zone: tzinfo, utc: bool, in_workbook: bool
    ) -> None:
        self._header, self._cells, self._stated = header, cells, order
        self._zone, self._suffix, self._in_workbook = zone, "Z" * utc, in_workbook
        self.ways: set[str] = set()
        """How cells were read, where that is worth telling."""
        self.local = False
        """Whether any time came without an offset."""

    def read(self, cell: str, clock: str) -> str:
        """`clock` is from a separate column for the time of day."""
        if not clock and (iso := _ISO.fullmatch(cell)):
            if iso[1] or len(cell) == 10:
                return cell
            return self._unzoned(cell)
        try:
            return self._respelt(cell, clock)
        except InputError:
            raise
        except (ValueError, OverflowError):
            way = f" ({_IN_WORDS[self._stated]})" if self._stated else ""
            raise InputError(
                f"{self._header} {quoted(f'{cell} {clock}'.strip())} is not a time{way}; "
                "write it as 2026-03-01 06:00"
            ) from None

    def _respelt(self, cell: str, clock: str) -> str:
        if written := read_date(cell):
            day, own = self._day(written), written.clock
        elif _COUNT.fullmatch(cell):
            count = _count(cell)
            if seconds := _epoch_seconds(count):
                self.ways.add("counted from 1970")
                return datetime.fromtimestamp(seconds, UTC).isoformat()
            timed = self._serials_have_clocks
            if not _SERIALS[0] <= count < _SERIALS[1]:
                raise ValueError(cell)
            self.ways.add("spreadsheet day numbers")
            moment = _SERIAL_ZERO + timedelta(seconds=round(count * 86_400))
            day, own = moment.date(), moment.time().isoformat() * timed
        else:
            raise ValueError(cell)
        if own and clock and read_clock(own)[0] != time():
            clock = ""
        if not (clock or own):
            return day.isoformat()
        return self._at(day, _DATED_CLOCK.sub("", clock) or own)

    def _at(self, day: date, clock: str) -> str:
        if re.fullmatch(r"0([.,]\d+)?", clock):
            return self._unzoned(
                (datetime.combine(day, time()) + timedelta(seconds=round(_count(clock) * 86_400))).isoformat()
            )
        if clock.startswith("24:00"):
            day, clock = day + timedelta(days=1), "00" + clock[2:]
        hour, zone = read_clock(clock)
        moment = datetime.combine(day, hour)
        if not zone:
            return self._unzoned(moment.isoformat())
        if zone in ("z", "utc", "gmt") or zone[0] in "+-":
            return moment.isoformat() + (zone if zone[0] in "+-" else "Z")
        # A name such as CST means several zones, so it counts only as one of the site's own.
        for fold in (0, 1):
            if (local := moment.replace(tzinfo=self._zone, fold=fold)).tzname() == zone.upper():
                return local.isoformat()
        raise InputError(
            f"{self._header} is in {zone.upper()}, which {self._zone} does not use on {day}; "
            "name the site's zone with --timezone"
        )

    def _unzoned(self, text: str) -> str:
        self.local = not self._suffix
        return text + self._suffix

    def _day(self, written: Written) -> date:
        if written.ordered:
            return _in_order(written, "dmy")
        order = self._stated or self._order
        self.ways.add(_IN_WORDS[order])
        return _in_order(written, order)

    @cached_property
    def _order(self) -> DateOrder:
        proofs: dict[DateOrder, tuple[int, str]] = {}
        doubtful = converted = None
        firsts, lasts = set(), set()
        year_first, late_days = True, False
        for line, cell in self._cells():
            if (written := read_date(cell)) is None:
                continue
            if written.ordered:
                late_days |= written.first > 12
                if written.first != written.second:
                    converted = converted or (line, cell)
                continue
            days = {order: day for order in ("dmy", "mdy", "ymd") if (day := _valid(written, order))}
            year_first &= days.pop("ymd", None) is not None
            firsts.add(written.first)
            lasts.add(written.year)
            if len(days) == 1:
                proofs.setdefault("dmy" if "dmy" in days else "mdy", (line, cell))
            elif len({*days.values()}) > 1:
                doubtful = doubtful or (line, cell)
        mend = "add --date-order dmy (day first) or --date-order mdy (month first)"
        if len(proofs) > 1:
            (line, cell), (other_line, other) = proofs["dmy"], proofs["mdy"]
            raise Unsettled(
                line,
                f"{self._header} {quoted(cell)} has the day first, but {quoted(other)} on line {other_line} "
                f"has the month first; correct the file, or {mend}",
            )
        # In a log the day changes more often than the year.
        if (
            year_first
            and len(lasts) > len(firsts)
            and (case := doubtful or next(iter(proofs.values()), None))
        ):
            raise Unsettled(
                case[0],
                f"{self._header} {quoted(case[1])} could begin with the year, the day or the month; "
                "add --date-order ymd, dmy or mdy",
            )
        if doubtful and not proofs:
            raise Unsettled(
                doubtful[0],
                f"{self._header} {quoted(doubtful[1])} could have the day or the month first, and no other "
                f"row settles it; {mend}",
            )
        if self._in_workbook and proofs and converted and not (late_days or doubtful):
            raise Unsettled(
                converted[0],
                f"{self._header} has date cells only for days up to 12 and text for the rest, as when a "
                f"spreadsheet swaps day and month; check {quoted(converted[1])}, and if it is right, {mend}",
            )
        return next(iter(proofs), "dmy")

    @cached_property
    def _serials_have_clocks(self) -> bool:
        """Raises Unsettled if the numbers look more like a meter than like days."""
        # Under a header such as `time`, 31,000 is more likely a life in hours than a day in 1984.
        least = _SERIALS[0] if re.search("dat|fecha", self._header, re.IGNORECASE) else _SERIAL_OF_2000
        count, strays, first, fractions = 0, 0, (0, ""), False
        for line, cell in self._cells():
            count += 1
            if _COUNT.fullmatch(cell) and not read_date(cell) and not _epoch_seconds(number := _count(cell)):
                if least <= number < _SERIALS[1]:
                    fractions |= not number.is_integer()
                elif (strays := strays + 1) == 1:
                    first = line, cell
        if strays > max(count / 5, count > 2):
            raise Unsettled(
                first[0],
                f"{self._header} {quoted(first[1])} is a number, not a date; if the column is operating "
                f"time, add --column {quoted('hours=' + self._header)} (or days=, minutes=, seconds=)",
            )
        return fractions


def _count(cell: str) -> float:
    return float(cell.replace(",", "."))


def _epoch_seconds(count: float) -> float | None:
    return next((count / per for per in (1, 1e3, 1e6, 1e9) if _EPOCHS[0] <= count / per < _EPOCHS[1]), None)


def _in_order(written: Written, order: str) -> date:
    parts = dict(zip(order, (written.first, written.second, written.year), strict=True))
    year = parts["y"] if parts["y"] > 99 else parts["y"] + (2000 if parts["y"] < 50 else 1900)
    return date(year, parts["m"], parts["d"])


def _valid(written: Written, order: str) -> date | None:
    with suppress(ValueError):
        return _in_order(written, order)
    return None
