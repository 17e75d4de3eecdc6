"""A list's place in its pages, and its filters. An address that is out of date still shows something."""

import unicodedata
from collections.abc import Collection

from aiohttp import web

from agent.events.event import MAX_NAME
from storage.text import storable

PAGE_SIZE = 50


class Pager:
    def __init__(self, request: web.Request, total: int) -> None:
        asked = request.query.get("page", "")
        self.total, self.size, self._address = total, PAGE_SIZE, request.rel_url
        self.last = max(1, -(-total // PAGE_SIZE))
        self.number = min(max(1, int(asked[:9])), self.last) if asked.isdecimal() else 1
        self.offset = (self.number - 1) * PAGE_SIZE

    def link(self, number: int) -> str:
        return str(self._address.update_query(page=number))


def typed(request: web.Request, name: str) -> str:
    return unicodedata.normalize("NFC", storable(request.query.get(name, "").strip()[:MAX_NAME]))


def chosen(request: web.Request, name: str, choices: Collection[str], default: str = "") -> str:
    choice = request.query.get(name, "")
    return choice if choice in choices else default
