import json

import pytest

from agent.ledger.actions import act
from agent.ledger.ledger import Ledger
from agent.orders.order import decode_order
from storage.store import Store
from tests.agent.core.builders import EVERY_1000, clock, fleet_of


class Site:
    """A ledger on a real store, with a clock that the test sets."""

    def __init__(self, store):
        self.store, self.hour = store, 5000
        self.plan(EVERY_1000)

    def plan(self, settings):
        self.ledger = Ledger(self.store, fleet_of(settings), lambda: clock(self.hour).timestamp())
        return self.ledger.adopt_fleet().changes

    def send(self, *events):
        return self.ledger.record([(event, "test") for event in events])

    def act(self, verb, **fields):
        return act(self.ledger, verb, self.orders[0].id, fields)

    @property
    def orders(self):
        return [decode_order(row.body) for row in self.store.queries.orders()]

    @property
    def causes(self):
        return [change.cause for change in self.store.queries.changes(self.orders[0].id)]

    @property
    def engine(self):
        return json.loads(self.store.queries.status("T1"))["components"]["engine"]


@pytest.fixture
def site(location):
    with Store(location) as store:
        yield Site(store)
