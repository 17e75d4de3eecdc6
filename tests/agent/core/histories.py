"""Random fleets and histories, realistic and nasty, for the property tests."""

from datetime import UTC, datetime, timedelta
from functools import cache

from agent.core.state import AssetState, decode_state, encode_state
from agent.core.step import step
from agent.events.event import Event, identified
from agent.fleet.fleet import Component, Fleet
from agent.orders.order import order_id
from policies.points import NeedsHistory
from policies.registry import POLICIES, policy_type
from policies.tables.checking import convert
from tests.policies.examples import EXAMPLES

EPOCH = datetime(2001, 1, 1, tzinfo=UTC)
_KINDS = {
    "usage": 12,
    "failure": 3,
    "maintenance": 2,
    "own": 3,
    "start": 0.3,
    "end": 0.2,
    "retire": 0.1,
    "defect": 0.4,
}


@cache
def component_of(index, name):
    example = EXAMPLES[index]
    kind = policy_type(example.policy)
    settings = {"lead": example.step / 2, **example.settings, "name": name}
    return Component(example.policy, example.build(convert(settings, kind.settings_type)))


def random_fleet(random, only=None):
    """One to three components, and the examples that they come from. Each policy is as likely."""
    policies = [only] if only else sorted(POLICIES)
    chosen = [
        random.choice([i for i, example in enumerate(EXAMPLES) if example.policy == policy])
        for policy in random.choices(policies, k=random.randint(1, 3))
    ]
    parts = [component_of(index, f"part{number}") for number, index in enumerate(chosen)]
    return Fleet(parts), [EXAMPLES[index] for index in chosen]


def random_history(random, examples, length, asset="T1"):
    """Distinct events of one asset, in the order that they happened. Half of the histories are tidy."""
    dated = random.choice((1, 1, 1, 0, 0, 0.5, 0.9))
    whole_days = random.random() < 0.2
    nasty = random.random() < 0.5
    wrong, swaps, gaps = (random.choice((0, 0.05, 0.2)) * nasty for _ in range(3))
    rates = {"hours": 1, **random.choice(({}, {}, {"km": 20}, {"km": 14, "cycles": 2}))}
    stride = random.choice(examples).step * random.choice((0.02, 0.3, 2))
    clock, meter, events, fed = 0.0, random.choice((0, 0, 5 * stride)), {}, [0] * len(examples)
    for _ in range(length):
        run = random.choice((0, random.randint(1, 3) * stride, round(random.expovariate(1 / stride), 1)))
        clock, meter = clock + run * random.choice((1, 1.5, 3)) + random.choice((0, 0, 5)), meter + run
        fields = _happening(random, examples, fed)
        if random.random() < swaps / 2:
            fields, meter = {"type": "meter_change"}, random.choice((0, 0, meter // 2, meter + 1000))
        for name, rate in rates.items():
            if random.random() >= gaps or fields["type"] == "meter_change":
                error = random.choice((10, 0.1, 0, 0.99)) if random.random() < wrong else 1
                fields[name] = round(float(meter * rate * error), 3)
        if fields["type"] == "meter_change" or not rates.keys() & fields or random.random() < dated:
            fields["time"] = EPOCH + timedelta(hours=clock // 24 * 24 if whole_days else round(clock, 2))
            fields["whole_day"] = whole_days
        elif fields["type"] in ("failure", "maintenance", "start", "retire") and random.random() < 0.2:
            entered = EPOCH + timedelta(hours=round(clock, 2))
            fields |= {"time": entered, "decided": entered, "by_meter": True}
        event = identified(Event(asset=asset, **fields))
        events[event.id] = event
        if dated and random.random() < 0.1:
            ahead = random.choice((1, 1, 24, 2000))
            tick = identified(Event("tick", asset, EPOCH + timedelta(hours=int(clock) + ahead)))
            events[tick.id] = tick
        if random.random() < 0.1:
            decision = _decision(random, asset, examples, list(events.values()), clock, meter + stride)
            events[decision.id] = decision
    return list(events.values())


def _happening(random, examples, fed):
    kind = random.choices(list(_KINDS), list(_KINDS.values()))[0]
    number = random.randrange(len(examples))
    example = examples[number]
    fields = {"type": kind}
    if kind in ("usage", "end", "retire"):
        return fields
    fields["component"] = f"part{number}" if random.random() < 0.97 else random.choice((None, "winch"))
    if kind == "own":
        seen = example.observations[fed[number] % len(example.observations)]
        fed[number] += 1
        fields["type"] = seen.kind
        if seen.kind in ("service", "replace"):
            fields |= {"type": "maintenance", "action": seen.kind}
        fields |= {"rms": None if seen.rms is None else float(seen.rms), "downtime": seen.downtime}
        fields["defect"] = seen.defect if seen.kind == "inspection" else None
    elif kind == "defect":
        fields |= {"type": "inspection", "defect": True}
    elif kind == "maintenance":
        fields["action"] = random.choice(("replace", "replace", "service"))
        fields["order"] = random.choice((None, None, "WO-1", order_id("T1", f"part{number}", "replace", "")))
    elif kind == "failure":
        fields["action"] = random.choice((None, None, None, "repair", "replace"))
    if kind in ("start", "maintenance") and random.random() < 0.3:
        fields["age"] = float(example.step * random.randint(0, 9))
    return fields


def _decision(random, asset, examples, events, clock, until):
    """On an order that a cycle so far may have raised."""
    part = f"part{random.randrange(len(examples))}"
    cycles = ["", *(event.id for event in events if event.type == "maintenance" and event.component == part)]
    id = order_id(asset, part, random.choice(("replace", "replace", "service", "inspect")), cycles[-1])
    found = [event.id for event in events if event.defect and event.component == part]
    finding = found[-1] if found and random.random() < 0.7 else None
    id = order_id(asset, part, "replace", random.choice(found)) if finding else id
    now = EPOCH + timedelta(hours=round(clock))
    ends = random.choice(({}, {"until_hours": float(until)}, {"until_time": now + timedelta(days=30)}))
    if random.random() < 0.4:
        return identified(Event("acknowledge", asset, order=id, decided=now))
    return identified(Event("cancel", asset, order=id, decided=now, finding=finding, **ends))


def disordered(random, events):
    """In order, with a few late, or shuffled."""
    manner = random.random()
    if manner < 0.35:
        return list(events)
    if manner < 0.8:
        delays = (random.choice((0, 0, 0, 0, 0, 0, 2, 10)) for _ in events)
        return [events[i] for _, i in sorted((i + delay, i) for i, delay in enumerate(delays))]
    return random.sample(events, len(events))


def batched(random, events):
    most, start = random.choice((1, 1, 4, 20)), 0
    while start < len(events):
        size = random.randint(1, most)
        yield events[start : start + size]
        start += size


def stepped(batches, equipment):
    """The last outcome, and all that stands aside. The state goes through its encoding at each step."""
    state, seen, aside = AssetState("T1"), [], {}
    for batch in batches:
        seen += batch
        try:
            outcome = step(state, batch, equipment)
        except NeedsHistory:
            outcome, aside = step(AssetState("T1"), seen, equipment), {}
        aside |= outcome.set_aside
        state = decode_state(encode_state(outcome.state))
    return outcome, aside
