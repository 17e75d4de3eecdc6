"""Takes one written date or time of day apart."""

import re
import unicodedata
from datetime import time

from msgspec import Struct

# English, Portuguese, Spanish, French and German. Any start of three letters or more names a month.
_MONTH_NAMES = (
    "january janeiro enero janvier januar",
    "february fevereiro febrero fevrier februar",
    "march marco marzo mars marz mrz",
    "april abril avril",
    "may maio mayo mai",
    "june junho junio juin juni",
    "july julho julio juillet juli",
    "august agosto aout",
    "september setembro septiembre septembre",
    "october outubro octubre octobre oktober",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_LAST = re.compile(r"^([a-z]+ \d\d?) (\d\d?:[\d:]+(?: [a-z]+)?) (\d{4})$")
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b| (de|of|at|um|as|a las?|a(?= \d))(?= )|(?<=\d{4}) \([a-z ]+\)$"
)
_GAP = r"[-/., ]{0,2}"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_FORMS = [
    re.compile(form + r"(?!\d)\.?(?:[t_:,]? ?(?:- )?(?P<clock>\d.*)|(?P<zone> ?(?:z|utc|gmt)))?")
    for form in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)日?",
        r"(?P<a>\d\d?)[-/. ] ?(?P<b>\d\d?)[-/. ] ?" + _YEAR,
        rf"(?P<y>\d{{4}}){_GAP}(?P<m>[a-z]{{3,}}){_GAP}(?P<d>\d\d?)",
        rf"(?P<d>\d\d?){_GAP}(?P<m>[a-z]{{3,}}){_GAP}{_YEAR}(?!:\d\d(?::\d\d)?$)",
        rf"(?P<m>[a-z]{{3,}}){_GAP}(?P<d>\d\d?)[-/., ]{{1,2}}{_YEAR}(?!:)",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    )
]
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:[:.h]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d)(?:[.,](?P<f>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?:h|hs|hrs?|horas|hours|uhr)\b\.?)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?|(?P<name>[a-z]{1,5}))?"
)


class Written(Struct, frozen=True):
    first: int
    second: int
    year: int
    """As written: it may have two digits."""
    ordered: bool
    """Whether `first` is known to be the day, and `second` the month."""
    clock: str


def read_date(cell: str) -> Written | None:
    text = _WEEKDAY.sub("", _simplified(cell))
    text = _FILLERS.sub("", _YEAR_LAST.sub(r"\1 \3 \2", text))
    text = re.sub(r"^((?:19|20)\d{6})(\d{4}|\d{6})$", r"\1 \2", text)
    for form in _FORMS:
        if match := form.fullmatch(text):
            parts, clock = match.groupdict(), match["clock"] or ""
            if "a" in parts:
                return Written(int(parts["a"]), int(parts["b"]), int(parts["y"]), False, clock)
            month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.get(parts["m"], 0)
            return Written(int(parts["d"]), month, int(parts["y"]), True, clock)
    return None


def read_clock(cell: str) -> tuple[time, str]:
    """The time of day, and its zone: an offset such as +08:00, a name, or nothing. Raises ValueError."""
    match = _CLOCK.fullmatch(_simplified(cell))
    if match is None or not (match["m"] or match["half"]):
        raise ValueError(cell)
    hour = int(match["h"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    elif match["half"] == "a":
        raise ValueError(cell)
    micro = int((match["f"] or "").ljust(6, "0")[:6])
    zone = f"{match['sign']}{int(match['oh']):02}:{match['om'] or '00'}" if match["sign"] else match["name"]
    return time(hour, int(match["m"] or 0), int(match["s"] or 0), micro), zone or ""


def _simplified(cell: str) -> str:
    if not cell.isascii():
        cell = "".join(c for c in unicodedata.normalize("NFKD", cell[:100]) if not unicodedata.combining(c))
    return " ".join(cell[:100].lower().split())
