"""Follows a feed from page to page, and knows when to stop."""

import io
import re
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

from agent.events.event import Item, Rejection, content_id
from agent.events.messages import is_xml, message_text
from agent.events.parser import UNREADABLE, EventParser, decode_json
from agent.events.snapshot import HEADER, plain_keys
from agent.events.snapshot_xml import XmlSnapshot
from agent.events.walker import JsonWalker
from agent.intake.telematics.vendor import Vendor
from policies.errors import InputError

MAX_PAGES = 10_000
# Some feeds count on for ever, and repeat their last page or give empty ones.
_MOST_STALE_PAGES = 3
_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)\b", re.IGNORECASE)


def read_pages(vendor: Vendor, parser: EventParser) -> Iterator[list[Item]]:
    """Raises InputError for a page that cannot be had. A link that may not be followed is a rejection."""
    url, visited, stale = vendor.start, set(), 0
    seen: set[object] = set()
    for number in range(1, MAX_PAGES + 1):
        visited.add(str(url))
        url, body = vendor.get(url)
        visited.add(str(url))
        place, text = f"{vendor.name} page {number}", message_text(body)
        items, link = read_page(text, place, parser)
        yield items
        marks = {(i.asset, i.text) if isinstance(i, Rejection) else content_id(i[0]) for i in items}
        if not marks and HEADER in text.lower():
            # Machines that report no counters are still news.
            marks = {blake2b(body).hexdigest()}
        stale = stale + 1 if marks <= seen else 0
        seen |= marks
        if link is None or stale == _MOST_STALE_PAGES:
            return
        try:
            url = vendor.resolve(link, url)
        except InputError as error:
            yield [Rejection(place, f"later pages were not read: {error}")]
            return
        if str(url) in visited:
            return
    raise InputError(f"{vendor.name}: the feed is over the limit of {MAX_PAGES:,} pages; poll it in parts")


def read_page(text: str, place: str, parser: EventParser) -> tuple[list[Item], str | None]:
    """A page's items, and its link to the next."""
    if not text.strip():
        return [], None
    if _WEB_PAGE.match(text):
        raise InputError(
            f"{place}: it is a web page, not an ISO 15143-3 snapshot; check the URL and the token"
        )
    if is_xml(text):
        snapshot = XmlSnapshot(f"{place} line ", parser)
        items = list(snapshot.read(io.StringIO(text)))
        if not snapshot.whole:
            raise InputError(f"{place}: the XML breaks off; poll again, or ask the vendor")
        return items, _next_link(snapshot.root)
    try:
        document = decode_json(text.encode())
    except UNREADABLE:
        raise InputError(f"{place}: it is neither JSON nor XML; check the URL, or poll again") from None
    items = list(JsonWalker(io.StringIO(text), f"{place} line ", parser).read())
    if "equipment" not in text.lower() and all(isinstance(item, Rejection) for item in items):
        link = _next_link(document)
        if items and not link and '"links"' not in text.lower():
            raise InputError(f"{place}: it is not an ISO 15143-3 snapshot; check the URL")
        return [], link
    return items, _next_link(document)


def _next_link(value: Any, depth: int = 0) -> str | None:
    """Vendors nest their links in several ways. Those within a machine's entry lead to its own data."""
    fields = plain_keys(value)
    if HEADER in fields or depth > 6:
        return None
    link = fields.get("href") if str(fields.get("rel")).strip().lower() == "next" else fields.get("next")
    link = plain_keys(link).get("href", link)
    if isinstance(link, str) and link.strip():
        return link
    members = value if isinstance(value, list) else fields.values()
    return next(filter(None, (_next_link(member, depth + 1) for member in members)), None)
