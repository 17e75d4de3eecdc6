from datetime import datetime
from html.parser import HTMLParser
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest

from tests.haulwatch.web.api.conftest import start  # noqa: F401

PLANT = """
[[component]]
name = "engine"
assets = ["T*"]
policy = "fixed"
interval = 1000
lead = 400
"""


class Shown(HTMLParser):
    """An answer as a browser without scripts has it: its words, its forms and its orders by section."""

    def __init__(self, response):
        super().__init__()
        self.status, self.headers, self.body = response.status, response.headers, response.read().decode()
        self.forms, self.links, self._words = [], [], []
        self.feed(self.body)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self.forms.append((given["action"], {}))
        elif tag == "input" and (given.get("type") != "checkbox" or "checked" in given):
            self.forms[-1][1][given["name"]] = given.get("value", "")
        elif tag == "select":
            self._select = given["name"]
        elif tag == "option" and ("selected" in given):
            self.forms[-1][1][self._select] = given["value"]
        elif tag == "a":
            self.links.append(given["href"])

    def handle_data(self, data):
        self._words.append(data)

    def form(self, action):
        return next(fields for where, fields in self.forms if where == action)

    def link(self, prefix):
        return next(link for link in self.links if link.startswith(prefix))


class Planner:
    def __init__(self, port):
        self.port, self.cookies = port, {}

    def ask(self, method, path, fields=None, headers=None):
        cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            body = None if fields is None else urlencode(fields)
            connection.request(
                method, path, body, {"Cookie": cookies, "Accept": "text/html"} | (headers or {})
            )
            shown = Shown(connection.getresponse())
        finally:
            connection.close()
        for line in shown.headers.get_all("Set-Cookie", ()):
            self.cookies |= {name: cookie.value for name, cookie in SimpleCookie(line).items()}
        return shown

    def open(self, path, status=200):
        shown = self.ask("GET", path)
        assert shown.status == status, shown.text
        return shown

    def send(self, shown, action, /, status=303, **entered):
        """Fills in the first form with that action, and follows the answer."""
        answer = self.ask("POST", action, shown.form(action) | entered)
        assert answer.status == status, answer.text
        return self.open(answer.headers["Location"].partition("#")[0]) if status == 303 else answer


@pytest.fixture
def planner_at():
    return Planner


@pytest.fixture
def plant(start):  # noqa: F811
    """Starts a service whose clock stands at noon UTC on Tuesday 10 March 2026, until `.now` is changed."""

    def started(fleet=PLANT, **settings):
        now = [datetime.fromisoformat("2026-03-10T12:00Z").timestamp()]
        service = start(fleet, lambda: now[0], **settings)
        service.now, service.planner = now, Planner(service.port)
        service.headers = {"Authorization": f"Bearer {settings['token']}"} if "token" in settings else {}

        def run_to(asset, hours, day="2026-03-10"):
            """Two readings a day apart, at 20 h a day."""
            time = datetime.fromisoformat(f"{day}T06:00Z").timestamp()
            events = [
                {"type": "usage", "asset": asset, "hours": hours - back * 20,
                 "time": datetime.fromtimestamp(time - back * 86400).astimezone().isoformat()}
                for back in (1, 0)
            ]  # fmt: skip
            service.post("/v1/events", events, headers=service.headers)

        service.run_to = run_to
        service.events = lambda asset, kind: service.get(f"/v1/assets/{asset}/events?type={kind}")["events"]
        return service

    return started
