"""Shim."""

from agent.core.state import settings_digest as terms_of
from agent.ledger.receipt import Receipt

__all__ = ["Receipt", "terms_of"]
