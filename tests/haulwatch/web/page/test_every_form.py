"""Drives every form at random, on trucks with and without times, and holds each answer against the facts.

The facts are counted here, by hand, and read back through the API.
"""

import re
from dataclasses import dataclass, field
from datetime import datetime
from random import Random
from zoneinfo import ZoneInfo

import pytest

ZONE = ZoneInfo("Australia/Perth")
LIMIT, LEAD, ALARM = 1000, 100, 7
FLEET = f"""
[[component]]
name = "engine"
policy = "fixed"
interval = {LIMIT}
lead = {LEAD}

[[component]]
name = "bearing"
policy = "alarm"
level = {ALARM}
"""
PARTS = ("engine", "bearing")


@dataclass
class Part:
    age: float
    failures: int = 0
    damaged: bool = False
    """By an inspection or by vibration."""
    put_off_to: float | None = None
    fitted: float = -99
    """Both on the truck's `run`."""


@dataclass
class Truck:
    name: str
    dated: bool
    meter: float = 8700
    run: float = 0
    retired: bool = False
    swapped: bool = False
    parts: dict = field(default_factory=lambda: {name: Part(8700) for name in PARTS})

    def is_ordered(self, name):
        part = self.parts[name]
        called_for = part.damaged or (name == "engine" and part.age >= LIMIT - LEAD)
        return called_for and not self.retired and (part.put_off_to is None or self.run >= part.put_off_to)


class Site:
    def __init__(self, service, random):
        self.service, self.planner, self.random = service, service.planner, random
        self.trucks = [Truck("T1", dated=True), Truck("T2", dated=False)]
        for truck in self.trucks:
            self.feed(truck, "usage")

    @property
    def now(self):
        return datetime.fromtimestamp(self.service.now[0], ZONE)

    def feed(self, truck, type, **fields):
        time = {"time": self.now.isoformat()} if truck.dated else {}
        event = {"type": type, "asset": truck.name, "hours": truck.meter, **time, **fields}
        assert self.service.post("/v1/events", event)["accepted"] == 1

    def live(self):
        return {order["id"]: order for order in self.service.orders("status=live")}

    def snapshot(self):
        events = [self.service.get(f"/v1/assets/{truck.name}/events?limit=1000") for truck in self.trucks]
        return self.service.get("/v1/assets"), self.service.orders(), events

    def when(self, truck):
        """The present, as any of the ways in which a planner may type it."""
        typed = {"time": f"{self.now:%Y-%m-%dT%H:%M}", "hours": f"{truck.meter:,g}"}
        return {key: value for key, value in typed.items() if self.random.random() < 0.5}

    def accepted(self, shown, action, own=None, /, **entered):
        """The notice, once its counts and names are checked against the orders."""
        before = self.live()
        answer = self.planner.send(shown, action, **entered)
        notice = re.search(r'class="notice"[^>]*>(.*?)</p>', answer.body)[1].replace("&#39;", "'")
        after, every = self.live(), {order["id"]: order for order in self.service.orders()}
        gone = [every[id] for id in before.keys() - after.keys() - {own}]
        for verb, orders in {
            "closed": [one for one in gone if one["status"] == "done"],
            "cancelled": [one for one in gone if one["status"] == "cancelled"],
            "opened": [after[id] for id in after.keys() - before.keys() - {own}],
        }.items():
            said = re.search(rf"{verb} (\d+) orders? \((.*?)\)", notice)
            assert (int(said[1]) if said else 0) == len(orders), notice
            assert all(f"{one['component']} on {one['asset']}" in said[2] for one in orders)
        return notice

    def refused(self, shown, action, /, **entered):
        before = self.snapshot()
        answer = self.planner.ask("POST", action, shown.form(action) | entered)
        assert answer.status in (400, 422), answer.text
        assert "Nothing was changed" in answer.text
        assert self.snapshot() == before
        return answer

    def form(self, truck, kind, name=""):
        return self.planner.open(f"/record?kind={kind}&asset={truck.name}&component={name}")

    def record(self, truck, kind, name="", **entered):
        when = self.when(truck) | entered
        notice = self.accepted(self.form(truck, kind, name), "/record", note=str(self.now), **when)
        assert "is recorded" in notice
        return notice

    def order_form(self, truck, name, action):
        """The page of the component's live order, and that order's id."""
        (id,) = (
            id for id, one in self.live().items() if (one["asset"], one["component"]) == (truck.name, name)
        )
        shown = self.planner.open(f"/?q={truck.name}+{name}")
        assert shown.form(action)["id"] == id
        return shown, id

    def drive(self, truck, _=None):
        hours = self.random.choice((10, 60, 300))
        if truck.dated:
            # It stood still until now. Otherwise entries with only a time would be given some of these hours.
            self.service.now[0] += 60
            self.feed(truck, "usage")
        self.service.now[0] += (hours + 2) * 3600
        truck.meter, truck.run = truck.meter + hours, truck.run + hours
        for part in truck.parts.values():
            part.age += hours
        self.feed(truck, "usage")

    def shake(self, truck, _):
        self.drive(truck)
        self.feed(truck, "vibration", rms=ALARM + 1)
        truck.parts["bearing"].damaged = True

    def fail(self, truck, _):
        replaced = self.random.random() < 0.5
        self.record(truck, "failure", "engine", action="replace" if replaced else "repair")
        part = truck.parts["engine"]
        part.failures += 1
        if replaced:
            truck.parts["engine"] = Part(0, part.failures)

    def replace(self, truck, name):
        # Two reports of a job within days of each other are one job.
        self.service.now[0] += 360 * 3600
        while truck.run < truck.parts[name].fitted + 60:
            self.drive(truck)
        age = self.random.choice((0, 0, 400))
        if truck.is_ordered(name) and self.random.random() < 0.7:
            shown, id = self.order_form(truck, name, "/order/complete")
            notice = self.accepted(shown, "/order/complete", id, age=age or "", **self.when(truck))
            order = self.service.get(f"/v1/orders/{id}")
            assert ("is done" in notice, order["status"]) == (True, "done")
            assert abs((datetime.fromisoformat(order["closed_time"]) - self.now).total_seconds()) < 60
        else:
            assert f"age is now {age} h" in self.record(truck, "replace", name, age=age or "")
        truck.parts[name] = Part(age, truck.parts[name].failures, fitted=truck.run)

    def state_age(self, truck, name):
        part = truck.parts[name]
        if part.put_off_to is None:
            part.age = part.age + 3000 if part.damaged else self.random.choice((90, 900, 9000))
            assert f"age is now {part.age:,g} h" in self.record(truck, "age", name, age=part.age)

    def service_it(self, truck, name):
        self.record(truck, "service", name)

    def inspect(self, truck, name):
        part, found = truck.parts[name], self.random.random() < 0.6
        if part.age:
            self.record(truck, "inspection", name, defect=str(found).lower())
            if found:
                part.damaged, part.put_off_to = True, None

    def swap(self, truck, _):
        if not truck.swapped:
            typed = {"time": f"{self.now:%Y-%m-%dT%H:%M}", "hours": "0"}
            assert "now stand at 0 h" in self.record(truck, "meter", **typed)
            truck.meter, truck.swapped = 0, True

    def retire(self, truck, _):
        done, undone = ("return", "retire") if truck.retired else ("retire", "return")
        self.refused(self.form(truck, undone), "/record")
        self.record(truck, done)
        truck.retired = not truck.retired

    def acknowledge(self, truck, name):
        if truck.is_ordered(name):
            shown, id = self.order_form(truck, name, "/order/complete")
            if self.live()[id]["status"] == "open":
                assert "is acknowledged" in self.accepted(shown, "/order/acknowledge", id)
            assert self.live()[id]["status"] == "acknowledged"

    def put_off(self, truck, name):
        part = truck.parts[name]
        if truck.is_ordered(name) and name == "engine" and not part.damaged:
            shown, id = self.order_form(truck, name, "/order/cancel")
            self.refused(shown, "/order/cancel", until_time=f"{self.now:%Y-%m-%d}")
            self.refused(shown, "/order/cancel", until_hours=truck.meter * 10 + 1000)
            assert "is cancelled" in self.accepted(shown, "/order/cancel", id, until_hours=truck.meter + 200)
            part.put_off_to = truck.run + 200

    def slip(self, truck, name):
        if truck.meter > 1000:
            hours = truck.meter * self.random.choice((10, 0.1))
            if truck.is_ordered(name):
                self.refused(
                    self.order_form(truck, name, "/order/complete")[0], "/order/complete", hours=hours
                )
            self.refused(self.form(truck, "replace", name), "/record", hours=hours)

    def mend(self, truck, _):
        """Enters a replacement at a failure, then takes it back, restores it and corrects it."""
        known = {one["id"] for one in self.service.events(truck.name, "failure")}
        self.record(truck, "failure", "engine", action="replace")
        (id,) = {one["id"] for one in self.service.events(truck.name, "failure")} - known

        def page():
            return self.planner.open(f"/asset/event?name={truck.name}&id={id}")

        self.refused(page(), "/asset/event/correct", asset=truck.name + "0")
        self.refused(page(), "/asset/event/correct", component="engin")
        assert "is withdrawn" in self.accepted(page(), "/asset/event/withdraw")
        self.check()
        assert "is restored" in self.accepted(page(), "/asset/event/restore")
        assert "is corrected" in self.accepted(page(), "/asset/event/correct", action="repair")
        truck.parts["engine"].failures += 1

    def check(self):
        live = {(order["asset"], order["component"]) for order in self.live().values()}
        assert live == {(one.name, name) for one in self.trucks for name in PARTS if one.is_ordered(name)}
        assets = self.service.get("/v1/assets")["assets"]
        for truck, status in zip(self.trucks, assets, strict=True):
            assert (status["meters"]["hours"], status["retired"]) == (truck.meter, truck.retired)
            for name, part in truck.parts.items():
                found = status["components"][name]
                assert (found["age"], found["failures"]) == (pytest.approx(part.age, abs=0.5), part.failures)
        assert not self.service.get("/v1/rejections")["rejections"]


STEPS = (
    *[Site.drive] * 3, *[Site.replace] * 2, *[Site.state_age] * 2, Site.shake, Site.fail, Site.service_it,
    Site.inspect, Site.swap, Site.retire, Site.acknowledge, Site.put_off, Site.slip, Site.mend,
)  # fmt: skip


@pytest.mark.parametrize("seed", range(8))
def test_each_confirmation_is_true_and_each_refusal_changes_nothing(plant, seed):
    random = Random(seed)
    site = Site(plant(FLEET, zone=ZONE), random)
    for step in random.sample(STEPS * 3, 3 * len(STEPS)):
        site.service.now[0] += 60
        truck, name = random.choice(site.trucks), random.choice(PARTS)
        print(step.__name__, truck, name)
        step(site, truck, name)
        site.check()
