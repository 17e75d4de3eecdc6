"""The schema as the newest migration leaves it. Times are seconds since 1970, and bodies are JSON."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
)

from storage.text import PlainText

metadata = MetaData()

events = Table(
    "events",
    metadata,
    Column("asset", PlainText, primary_key=True),
    Column("id", PlainText, primary_key=True),
    Column("type", PlainText, nullable=False),
    Column("time", Double),
    Column("hours", Double),
    Column("source", PlainText, nullable=False),
    Column("body", PlainText, nullable=False),
    # Why the row does not count: withdrawn, moved, or the alias of a corrected event. It still stops repeats.
    Column("retired", PlainText),
    Index("events_by_place", "asset", "time", "hours"),
    sqlite_with_rowid=False,
)

amendments = Table(
    "amendments",
    metadata,
    Column("asset", PlainText, primary_key=True),
    Column("event_id", PlainText, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("recorded", Double, nullable=False),
    Column("action", PlainText, nullable=False),
    Column("author", PlainText),
    Column("reason", PlainText),
    Column("before", PlainText),
    Column("after", PlainText),
)

assets = Table(
    "assets",
    metadata,
    Column("name", PlainText, primary_key=True),
    Column("version", BigInteger, nullable=False),
    Column("terms", PlainText, nullable=False),
    Column("replanned", Boolean, nullable=False),
    Column("received", Double, nullable=False),
    Column("last_time", Double),
    Column("next_tick", Double),
    Column("state", LargeBinary, nullable=False),
    Column("status", PlainText, nullable=False),
    Column("ended", Boolean, nullable=False),
    Column("live", Boolean, nullable=False),
    Index("assets_by_tick", "next_tick"),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("asset", PlainText, primary_key=True),
    Column("events", BigInteger, primary_key=True),
    Column("time", Double),
    Column("hours", Double),
    Column("state", LargeBinary, nullable=False),
)

horizons = Table(
    "horizons",
    metadata,
    Column("asset", PlainText, primary_key=True),
    Column("swept", Double, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("checkpoint", LargeBinary),
)

components = Table(
    "components",
    metadata,
    Column("asset", PlainText, primary_key=True),
    Column("name", PlainText, primary_key=True),
    Column("age", Double, nullable=False),
    Column("virtual_age", Double),
    Column("due_in", Double),
    Column("failure_risk", Double),
    Column("failures", Integer, nullable=False),
    Column("expected_failures", Double),
    Column("assumed_new", Boolean, nullable=False),
    Column("silenced", PlainText),
    sqlite_with_rowid=False,
)

orders = Table(
    "orders",
    metadata,
    Column("id", PlainText, primary_key=True),
    Column("asset", PlainText, nullable=False),
    Column("sequence", Integer, nullable=False),
    Column("component", PlainText, nullable=False),
    Column("status", PlainText, nullable=False),
    Column("overdue", Boolean, nullable=False),
    Column("body", PlainText, nullable=False),
    Index("orders_by_asset", "asset", "sequence"),
    Index("orders_by_status", "status"),
)

order_changes = Table(
    "order_changes",
    metadata,
    Column("order_id", PlainText, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("recorded", Double, nullable=False),
    Column("cause", PlainText, nullable=False),
    Column("event_id", PlainText),
    Column("body", PlainText, nullable=False),
)

rejections = Table(
    "rejections",
    metadata,
    Column("key", PlainText, primary_key=True),
    Column("received", Double, nullable=False),
    Column("source", PlainText, nullable=False),
    Column("reason", PlainText, nullable=False),
    Column("text", PlainText, nullable=False),
    Column("asset", PlainText),
    Column("event_id", PlainText),
    Index("rejections_by_asset", "asset", "event_id"),
    Index("rejections_by_arrival", "received"),
)

destinations = Table(
    "destinations",
    metadata,
    Column("name", PlainText, primary_key=True),
    Column("seen", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("holder", PlainText),
    # The end of the holder's claim or, without a holder, of a back-off.
    Column("free_at", Double, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("destination", PlainText, primary_key=True),
    Column("order_id", PlainText, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("queued", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("retry_at", Double, nullable=False),
    Index("outbox_by_turn", "destination", "attempts", "queued"),
)

withheld_orders = Table(
    "withheld_orders",
    metadata,
    Column("order_id", PlainText, primary_key=True),
    Column("since", Double, nullable=False),
)

# What commands that read the store need to know of the site: its `timezone`.
site = Table(
    "site",
    metadata,
    Column("key", PlainText, primary_key=True),
    Column("value", PlainText, nullable=False),
)
