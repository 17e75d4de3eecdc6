"""A list's query: its filters, its length, and where the last page ended."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import msgspec
from aiohttp import web

from policies.errors import InputError, quoted, suggestion

DEFAULT_LIMIT = 100
MAX_LIMIT = 1_000

_Key = TypeVar("_Key")
_Row = TypeVar("_Row")


class PageQuery(Generic[_Key]):
    """A cursor holds the sort key of a row, so rows added meanwhile never shift the pages."""

    def __init__(self, request: web.Request, key_type: type[_Key], filters: Sequence[str] = ()) -> None:
        known = ("limit", "cursor", *filters)
        for name, value in request.query.items():
            if name not in known:
                raise InputError(f"parameter {quoted(name)} is unknown; {suggestion(name, known)}")
            if not value.isprintable():
                raise InputError(f"{name} {quoted(value)} holds a control character; remove it")
            if name != "status" and len(request.query.getall(name)) > 1:
                raise InputError(f"parameter {name} is repeated; give it once")
        limit = request.query.get("limit", str(DEFAULT_LIMIT))
        if not (limit.isdecimal() and len(limit) < 10 and 1 <= int(limit) <= MAX_LIMIT):
            raise InputError(f"limit {quoted(limit)} will not do; give a whole number from 1 to {MAX_LIMIT}")
        self._limit = int(limit)
        self.fetch = self._limit + 1
        """One row more than the page holds shows whether another page follows."""
        cursor = request.query.get("cursor")
        self.after = _decoded(cursor, key_type) if cursor else None

    def cut(self, rows: list[_Row], key: Callable[[_Row], _Key]) -> tuple[list[_Row], str | None]:
        """The page's rows, and the cursor of the next page."""
        if len(rows) <= self._limit:
            return rows, None
        last = msgspec.json.encode(key(rows[self._limit - 1]))
        return rows[: self._limit], urlsafe_b64encode(last).decode().rstrip("=")


def _decoded(cursor: str, key_type: type[_Key]) -> _Key:
    try:
        key = msgspec.json.decode(urlsafe_b64decode(cursor + "=="), type=key_type)
        for part in key if isinstance(key, tuple) else (key,):
            if (isinstance(part, str) and "\0" in part) or (isinstance(part, int) and abs(part) >= 2**31):
                raise ValueError
    except ValueError:
        raise InputError(
            f"cursor {quoted(cursor)} is not from this list; use the last page's `next`"
        ) from None
    return key
