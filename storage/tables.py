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
    Text,
)

metadata = MetaData()

events = Table(
    "events",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("type", Text, nullable=False),
    Column("time", Double),
    Column("hours", Double),
    Column("source", Text, nullable=False),
    Column("body", Text, nullable=False),
    Index("events_by_place", "asset", "time", "hours"),
    sqlite_with_rowid=False,
)

assets = Table(
    "assets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("version", BigInteger, nullable=False),
    Column("terms", Text, nullable=False),
    Column("replanned", Boolean, nullable=False),
    Column("received", Double, nullable=False),
    Column("last_time", Double),
    Column("next_tick", Double),
    Column("state", LargeBinary, nullable=False),
    Column("status", Text, nullable=False),
    Index("assets_by_tick", "next_tick"),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("time", Double),
    Column("hours", Double),
    Column("state", LargeBinary, nullable=False),
)

components = Table(
    "components",
    metadata,
    Column("asset", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("age", Double, nullable=False),
    Column("virtual_age", Double),
    Column("due_in", Double),
    Column("failure_risk", Double),
    Column("failures", Integer, nullable=False),
    Column("expected_failures", Double),
    Column("assumed_new", Boolean, nullable=False),
    Column("silenced", Text),
    sqlite_with_rowid=False,
)

orders = Table(
    "orders",
    metadata,
    Column("id", Text, primary_key=True),
    Column("asset", Text, nullable=False),
    Column("sequence", Integer, nullable=False),
    Column("component", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("overdue", Boolean, nullable=False),
    Column("body", Text, nullable=False),
    Index("orders_by_asset", "asset", "sequence"),
    Index("orders_by_status", "status"),
)

order_changes = Table(
    "order_changes",
    metadata,
    Column("order_id", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("recorded", Double, nullable=False),
    Column("cause", Text, nullable=False),
    Column("event_id", Text),
    Column("body", Text, nullable=False),
)

rejections = Table(
    "rejections",
    metadata,
    Column("key", Text, primary_key=True),
    Column("received", Double, nullable=False),
    Column("source", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("asset", Text),
    Column("event_id", Text),
    Index("rejections_by_asset", "asset"),
    Index("rejections_by_arrival", "received"),
)

destinations = Table(
    "destinations",
    metadata,
    Column("name", Text, primary_key=True),
    Column("seen", Double, nullable=False),
    Column("failures", Integer, nullable=False),
    Column("holder", Text),
    # The end of the holder's claim or, without a holder, of a back-off.
    Column("free_at", Double, nullable=False),
)

outbox = Table(
    "outbox",
    metadata,
    Column("destination", Text, primary_key=True),
    Column("order_id", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("queued", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("retry_at", Double, nullable=False),
    Index("outbox_by_turn", "destination", "attempts", "queued"),
)

withheld_orders = Table(
    "withheld_orders",
    metadata,
    Column("order_id", Text, primary_key=True),
    Column("since", Double, nullable=False),
)
