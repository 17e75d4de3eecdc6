"""What a sender is told about its events."""

from typing import Literal

from msgspec import Struct


class EventResult(Struct, omit_defaults=True):
    status: Literal["accepted", "duplicate", "rejected", "queued"]
    asset: str | None = None
    id: str | None = None
    reason: str | None = None


class IntakeReport(Struct, omit_defaults=True):
    """`results` has one entry per event sent, in order. `revised` has earlier events whose fate changed."""

    accepted: int
    duplicates: int
    rejected: int
    results: list[EventResult]
    revised: list[EventResult] = []
    error: str | None = None
    queued: int = 0
    """Events that went to Kafka, and that a worker has yet to judge."""
