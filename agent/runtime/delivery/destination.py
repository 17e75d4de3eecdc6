"""What a publisher needs of the place that it delivers to."""

from collections.abc import Sequence
from typing import Literal, Protocol

from msgspec import Struct

CONTENT_TYPE = "application/cloudevents+json; charset=utf-8"


class Message(Struct, frozen=True):
    id: str
    """The same on every attempt."""
    order_id: str
    asset: str
    body: bytes
    """A CloudEvent in structured JSON."""


class Result(Struct, frozen=True):
    outcome: Literal["delivered", "refused", "unavailable", "untried"]
    """`refused` may be this message's fault; `unavailable` is the destination's."""
    reason: str = ""
    """For the log, so free of secrets."""
    retry_after: float = 0
    """Seconds for which the destination asked to be left alone."""


DELIVERED = Result("delivered")
UNTRIED = Result("untried")


class Destination(Protocol):
    @property
    def name(self) -> str:
        """Its identity in the store, logs and metrics: the same in every process, and free of secrets."""

    async def send(self, messages: Sequence[Message]) -> Sequence[Result]:
        """One result per message. No two are of one work order, so they may go in any order.

        An exception counts as `unavailable` for all of them.
        """

    async def close(self) -> None: ...
