"""Rows as the agent hands them over, their fields in the order of the tables' columns."""

from dataclasses import dataclass, field
from typing import NamedTuple

EventRow = tuple[str, str, str, float | None, float | None, str, str]
"""A plain tuple, since there are millions: asset, id, type, time, hours, source, body."""

ComponentRow = tuple[
    str, str, float, float | None, float | None, float | None, int, float | None, bool, str | None
]


class AssetRow(NamedTuple):
    name: str
    version: int
    """One more than the version that was read, or 1 for a new asset."""
    terms: str
    """Identifies the settings and the code that derived the state."""
    replanned: bool
    """The terms have changed at some time, so they do not explain all closed orders."""
    received: float
    """When it last gave a sign of life, which ticks and people's actions are not."""
    last_time: float | None
    next_tick: float | None
    state: bytes
    status: str
    """Empty for an asset whose events have all been withdrawn or moved. Lists leave it out."""
    ended: bool = False
    live: bool = False
    """It is not known from one load of history alone."""


class StoredAsset(NamedTuple):
    version: int
    terms: str
    replanned: bool
    received: float
    last_time: float | None
    state: bytes
    live: bool


class CheckpointRow(NamedTuple):
    """An earlier state, from which late events are cheap to apply."""

    asset: str
    events: int
    """How many it holds. None is later than `time` or, if it has no time, past `hours`."""
    time: float | None
    hours: float | None
    state: bytes


class HorizonRow(NamedTuple):
    """How far an asset's readings are pruned."""

    asset: str
    swept: float
    """When pruning last looked at the asset."""
    body: bytes
    checkpoint: bytes | None
    """The state at the horizon; None once it no longer holds."""


class OrderRow(NamedTuple):
    id: str
    asset: str
    sequence: int
    component: str
    status: str
    overdue: bool
    body: str


class ChangeRow(NamedTuple):
    order_id: str
    revision: int
    recorded: float
    cause: str
    event_id: str | None
    body: str


class RejectionRow(NamedTuple):
    key: str
    received: float
    source: str
    reason: str
    text: str
    asset: str | None
    event_id: str | None
    """Set for a stored event that the core set aside, and may yet apply."""


class AmendmentRow(NamedTuple):
    asset: str
    event_id: str
    number: int
    recorded: float
    action: str
    author: str | None
    reason: str | None
    before: str | None
    after: str | None


@dataclass
class Batch:
    """Everything that one transaction writes."""

    assets: list[AssetRow] = field(default_factory=list)
    events: list[EventRow] = field(default_factory=list)
    amended: list[tuple[*EventRow, str | None]] = field(default_factory=list)
    """Event rows to write over any that are there, each with why it is retired, if it is."""
    amendments: list[AmendmentRow] = field(default_factory=list)
    components: list[ComponentRow] = field(default_factory=list)
    orders: list[OrderRow] = field(default_factory=list)
    changes: list[ChangeRow] = field(default_factory=list)
    rejections: list[RejectionRow] = field(default_factory=list)
    checkpoints: list[CheckpointRow] = field(default_factory=list)
    rebuilt: list[str] = field(default_factory=list)
    """Assets whose checkpoints and component rows are void."""
    rederived: list[str] = field(default_factory=list)
    """Assets derived from their stored events alone, which voids the state at their horizon."""
    restored: list[str] = field(default_factory=list)
    """Keys of rejections that no longer stand."""
    history: bool = False
    """A replay: only changes to orders already handed out as live enter the outbox now."""
