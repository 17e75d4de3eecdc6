"""How a table was read, so that a user can check it."""

from msgspec import Struct

from agent.intake.files.tables.layout import listed
from policies.errors import quoted


class Source(Struct, frozen=True):
    field: str
    header: str | None
    """None for a value from `--fill`."""
    read_as: str


class Account(Struct, frozen=True):
    where: str
    """The header row."""
    columns: list[Source]
    unused: list[str]
    rows: dict[str, int]
    """By type of event, with `ignored`, `rejected` and `skipped` (totals, footers, repeated headers)."""

    def in_words(self) -> list[str]:
        columns = ", ".join(
            f"{source.field} from {'--fill' if source.header is None else quoted(source.header)}"
            + (f" ({source.read_as})" if source.read_as else "")
            for source in self.columns
        )
        rows = ", ".join(f"{count:,} {kind}" for kind, count in self.rows.items()) or "none"
        unused = f" Not used: {listed(self.unused)}." if self.unused else ""
        return [f"Read {self.where}: {columns}.", f"  Rows: {rows}.{unused}"]
