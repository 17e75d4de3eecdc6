"""Reads the body of a request, a Kafka message or a page of a feed: JSON or XML."""

import io
import json
import re
from collections.abc import Iterator

from agent.events.event import Item, Rejection
from agent.events.parser import EventParser, kept
from agent.events.snapshot_xml import XmlSnapshot
from agent.events.walker import JsonWalker
from agent.events.window import BLANK
from policies.errors import InputError

_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"'](iso-8859-\d\d?|windows-125\d)", re.I)
_MARKUP = re.compile(r"[\s\ufeff]*+<")


def read_message(body: bytes, prefix: str, parser: EventParser) -> Iterator[Item]:
    """A place is `prefix` and a line's number. What cannot be read at all is one rejection."""
    text = message_text(body)
    try:
        if is_xml(text):
            yield from XmlSnapshot(prefix, parser).read(io.StringIO(text))
        elif BLANK.fullmatch(text):
            yield parser.read(body, f"{prefix}1")
        else:
            yield from JsonWalker(io.StringIO(text), prefix, parser).read()
    except InputError as error:
        line, _, reason = str(error).removeprefix(prefix).partition(": ")
        yield Rejection(prefix + line, reason, kept(body))


def message_text(body: bytes) -> str:
    """Bytes that are not UTF-8 stay marked, so that only the events which hold them are rejected."""
    encoding: str = json.detect_encoding(body)
    if declared := _DECLARED.match(body):
        encoding = declared[1].decode()
    try:
        return body.decode(encoding)
    except (UnicodeError, LookupError):
        return body.decode(errors="surrogateescape")


def is_xml(text: str) -> bool:
    return bool(_MARKUP.match(text))
