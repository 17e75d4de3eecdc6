"""What every page works with."""

from dataclasses import dataclass

from agent.ledger.ledger import Ledger
from agent.service.intake import Sink
from agent.service.settings import ServiceSettings
from agent.service.writer import Writer


@dataclass(frozen=True)
class Site:
    ledger: Ledger
    writer: Writer
    settings: ServiceSettings
    record: Sink
    """Commits events to the store, also under Kafka, so that a form can tell what became of them."""
