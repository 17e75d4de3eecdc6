"""Rows that a report adds around its data: totals, footers and comments."""

import re

_TOTAL = r"(grand |sub-? ?)?(totals?|totais|totales|sum|summe|gesamt|average|mean|count)( general| geral)?"
_TOTAL_ALONE = re.compile(rf"{_TOTAL} ?:?", re.IGNORECASE)
_TOTAL_OF = re.compile(r"(grand |sub-? ?)?totals?[ :]+[^\d :].*|.* (sub)?totals? ?:?", re.IGNORECASE)
_FOOTER = re.compile(
    r"#\D.*|[-=_*+|`\x1a\x0c ]+|page \d.*|end of .*|\(?\d[\d,.]* (rows?|records?)\b.*"
    r"|(report )?(generated|printed|exported|created|source|notes?|filters?)\b.*",
    re.IGNORECASE | re.DOTALL,
)
_COMMENT = re.compile(r"# +[^\W\d]")


def is_furniture_name(asset: str, placed: bool) -> bool:
    """Whether a row that would pass for an event is none. `placed`: it has a time or an event word."""
    if _TOTAL_ALONE.fullmatch(asset) or _COMMENT.match(asset):
        return True
    return not placed and bool(_TOTAL_OF.fullmatch(asset))


def is_furniture(cells: list[str], asset: str) -> bool:
    """For a row that is no event: whether it was never meant as one."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if is_furniture_name(filled[0], placed=filled[0] == asset):
        return True
    return all(_FOOTER.fullmatch(cell) for cell in filled)
