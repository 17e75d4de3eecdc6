"""Reads a JSON or XML file as events."""

from collections.abc import Iterator
from typing import TextIO

from agent.events.event import Arrival, Rejection
from agent.events.parser import EventParser


def read_documents(text: TextIO, name: str, parser: EventParser) -> Iterator[Arrival | Rejection]:
    """Raises InputError if the text cannot be read at all. `text` is read once, and need not seek."""
    for number, line in enumerate(text, 1):
        if line.strip():
            yield parser.read(line.encode(errors="surrogatepass"), f"{name}:{number}")
