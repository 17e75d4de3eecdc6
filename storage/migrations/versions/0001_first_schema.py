"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "assets",
        sa.Column("name", _TEXT, nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("terms", _TEXT, nullable=False),
        sa.Column("replanned", sa.Boolean(), nullable=False),
        sa.Column("received", sa.Double(), nullable=False),
        sa.Column("last_time", sa.Double(), nullable=True),
        sa.Column("next_tick", sa.Double(), nullable=True),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.Column("status", _TEXT, nullable=False),
        sa.Column("ended", sa.Boolean(), nullable=False),
        sa.Column("live", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_index("assets_by_tick", "assets", ["next_tick"], unique=False)
    op.create_table(
        "checkpoints",
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("events", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.Double(), nullable=True),
        sa.Column("hours", sa.Double(), nullable=True),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("asset", "events"),
    )
    op.create_table(
        "horizons",
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("swept", sa.Double(), nullable=False),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("checkpoint", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("asset"),
    )
    op.create_table(
        "components",
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("name", _TEXT, nullable=False),
        sa.Column("age", sa.Double(), nullable=False),
        sa.Column("virtual_age", sa.Double(), nullable=True),
        sa.Column("due_in", sa.Double(), nullable=True),
        sa.Column("failure_risk", sa.Double(), nullable=True),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("expected_failures", sa.Double(), nullable=True),
        sa.Column("assumed_new", sa.Boolean(), nullable=False),
        sa.Column("silenced", _TEXT, nullable=True),
        sa.PrimaryKeyConstraint("asset", "name"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "events",
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("id", _TEXT, nullable=False),
        sa.Column("type", _TEXT, nullable=False),
        sa.Column("time", sa.Double(), nullable=True),
        sa.Column("hours", sa.Double(), nullable=True),
        sa.Column("source", _TEXT, nullable=False),
        sa.Column("body", _TEXT, nullable=False),
        sa.Column("retired", _TEXT, nullable=True),
        sa.PrimaryKeyConstraint("asset", "id"),
        sqlite_with_rowid=False,
    )
    op.create_index("events_by_place", "events", ["asset", "time", "hours"], unique=False)
    op.create_table(
        "amendments",
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("event_id", _TEXT, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("recorded", sa.Double(), nullable=False),
        sa.Column("action", _TEXT, nullable=False),
        sa.Column("author", _TEXT, nullable=True),
        sa.Column("reason", _TEXT, nullable=True),
        sa.Column("before", _TEXT, nullable=True),
        sa.Column("after", _TEXT, nullable=True),
        sa.PrimaryKeyConstraint("asset", "event_id", "number"),
    )
    op.create_table(
        "order_changes",
        sa.Column("order_id", _TEXT, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("recorded", sa.Double(), nullable=False),
        sa.Column("cause", _TEXT, nullable=False),
        sa.Column("event_id", _TEXT, nullable=True),
        sa.Column("body", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("order_id", "revision"),
    )
    op.create_table(
        "orders",
        sa.Column("id", _TEXT, nullable=False),
        sa.Column("asset", _TEXT, nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("component", _TEXT, nullable=False),
        sa.Column("status", _TEXT, nullable=False),
        sa.Column("overdue", sa.Boolean(), nullable=False),
        sa.Column("body", _TEXT, nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("orders_by_asset", "orders", ["asset", "sequence"], unique=False)
    op.create_index("orders_by_status", "orders", ["status"], unique=False)
    op.create_table(
        "rejections",
        sa.Column("key", _TEXT, nullable=False),
        sa.Column("received", sa.Double(), nullable=False),
        sa.Column("source", _TEXT, nullable=False),
        sa.Column("reason", _TEXT, nullable=False),
        sa.Column("text", _TEXT, nullable=False),
        sa.Column("asset", _TEXT, nullable=True),
        sa.Column("event_id", _TEXT, nullable=True),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_index("rejections_by_arrival", "rejections", ["received"], unique=False)
    op.create_index("rejections_by_asset", "rejections", ["asset", "event_id"], unique=False)
    op.create_table(
        "destinations",
        sa.Column("name", _TEXT, nullable=False),
        sa.Column("seen", sa.Double(), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("holder", _TEXT, nullable=True),
        sa.Column("free_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "outbox",
        sa.Column("destination", _TEXT, nullable=False),
        sa.Column("order_id", _TEXT, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("queued", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("retry_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("destination", "order_id", "revision"),
    )
    op.create_index("outbox_by_turn", "outbox", ["destination", "attempts", "queued"], unique=False)
    op.create_table(
        "withheld_orders",
        sa.Column("order_id", _TEXT, nullable=False),
        sa.Column("since", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("order_id"),
    )
