"""Finds columns that give a meter's unit row by row, such as `Odometer units` or `UOM`."""

import re

from agent.intake.files.tables.headers import plain, usual_meaning
from agent.intake.files.tables.layout import Layout
from agent.intake.files.tables.units import UNITS

_HEADER = re.compile(r"(.*?)[ _.]?(units?( ?of ?measure)?|uom)")


def unit_columns(layout: Layout) -> dict[str, int]:
    """The index of such a column for each field that has one."""
    found = {}
    for index, header in layout.unused().items():
        match = _HEADER.fullmatch(plain(header))
        words = {plain(cells[index]).replace(" ", "") for _, cells in layout.sample if index < len(cells)}
        meters = {UNITS[word].meter for word in words if word in UNITS}
        if not (match and meters):
            continue
        stem, named = match[1], usual_meaning(match[1])
        for field, column in layout.columns.items():
            if stem in ("", "meter"):
                belongs = field in meters
            else:
                belongs = plain(column.header).startswith(stem) or bool(named and named.field == field)
            if belongs and (field in meters or field in ("age", "downtime")):
                found[field] = index
    return found
