"""Text that both databases hold, and sort, alike."""

import re
from collections.abc import Iterable

from sqlalchemy import Dialect, Text, TypeDecorator
from sqlalchemy.types import TypeEngine

# PostgreSQL refuses a zero byte, and UTF-8 has no lone surrogate.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def all_storable(texts: Iterable[str | None]) -> bool:
    joined = "".join(filter(None, texts))
    return "\0" not in joined if joined.isascii() else not _UNSTORABLE.search(joined)


class PlainText(TypeDecorator[str]):
    """Sorts by code point, as SQLite and Python do, whatever the language of the database."""

    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[str]:
        return Text(collation="C" if dialect.name == "postgresql" else None)

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return storable(value) if isinstance(value, str) else value
