"""What the agent relies on, checked on every policy."""

import json
import math
import re
import tomllib
from functools import cache
from itertools import cycle, islice
from random import Random

import msgspec
import numpy as np
import pytest
from msgspec import inspect

from policies.downs import ProgramSettings
from policies.protocol import Moment, Observation
from policies.registry import FITTED, POLICIES, policy_type
from tests.conftest import ROOT
from tests.policies.examples import EXAMPLES, STRIKES

BY_NAME = {example.name: example for example in (*EXAMPLES, STRIKES)}
TIME_METERS = ("hours", "calendar")


@pytest.fixture(params=BY_NAME)
def example(request, with_strikes):
    return BY_NAME[request.param]


def rescaled(value, kind, factor, other_times):
    """Settings with every duration multiplied by the factor."""
    if isinstance(kind, inspect.Metadata):
        if (kind.extra or {}).get("duration"):
            return value * factor if isinstance(value, int | float) else value
        return rescaled(value, kind.type, factor, other_times)
    if isinstance(kind, inspect.UnionType):
        changed = (rescaled(value, option, factor, other_times) for option in kind.types)
        return next((option for option in changed if option != value), value)
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        kinds = {field.encode_name: field.type for field in kind.fields}
        return {
            key: np.multiply(item, factor ** other_times[key]).tolist()
            if key in other_times
            else rescaled(item, kinds.get(key), factor, other_times)
            for key, item in value.items()
        }
    if isinstance(kind, inspect.CollectionType) and isinstance(value, list | tuple):
        return [rescaled(item, kind.item_type, factor, other_times) for item in value]
    return value


@cache
def build(name, factor=1):
    example = BY_NAME[name]
    kind = policy_type(example.policy)
    keys = rescaled(
        dict(example.settings), inspect.type_info(kind.settings_type), factor, example.other_times
    )
    program = rescaled(example.program, inspect.type_info(ProgramSettings), factor, {})
    return example.build(msgspec.convert(keys, kind.settings_type), program)


def moment(example, hours, factor=1):
    ages = {
        meter: hours * rate * (factor if meter in TIME_METERS else 1)
        for meter, rate in example.per_hour.items()
    }
    return Moment(ages[example.settings.get("meter", "hours")], ages)


def history(example, length=12, factor=1):
    """The state and the hours of age after each observation. Every fourth is tied with the one before."""
    policy, hours = build(example.name, factor), 0.0
    state = policy.start(moment(example, 0))
    yield state, hours
    for count, seen in enumerate(islice(cycle(example.observations), length)):
        hours += 0 if count % 4 == 3 else example.step
        if policy.renews(seen):
            state, hours = policy.renew(state, moment(example, hours, factor), moment(example, 0)), 0.0
        else:
            state = policy.observe(state, seen, moment(example, hours, factor))
        yield state, hours


def assessments(example, factor=1):
    policy = build(example.name, factor)
    return [
        policy.assess(state, moment(example, hours + later * example.step, factor))
        for state, hours in history(example, factor=factor)
        for later in (0, 0.4)
    ]


def due(assessment):
    return {(need.action, limit.meter): limit.age for need in assessment.needs for limit in need.limits}


def close_to(figure):
    return None if figure is None else pytest.approx(figure, rel=1e-4)


def test_every_registered_policy_has_an_example():
    assert {example.policy for example in EXAMPLES} == set(POLICIES)
    assert len(BY_NAME) == len(EXAMPLES) + 1


def test_the_registry_lists_every_policy_that_can_be_fitted():
    assert {name for name in POLICIES if policy_type(name).fitter_path} == set(FITTED)


def test_the_import_contract_covers_every_policy():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    protected = {module for contract in contracts for module in contract.get("protected_modules", ())}
    assert {".".join(home.split(".")[:2]) for home in POLICIES.values()} <= protected


def test_state_survives_a_round_trip(example):
    policy = build(example.name)
    for state, hours in history(example):
        restored = msgspec.msgpack.decode(msgspec.msgpack.encode(state), type=policy.state_type)
        assert restored == state
        assert policy.assess(restored, moment(example, hours)) == policy.assess(state, moment(example, hours))


def test_state_stays_bounded(example):
    sizes = [len(msgspec.msgpack.encode(state)) for state, _ in history(example, 1000)]
    assert max(sizes[500:]) <= 1.1 * max(sizes[:500])


def test_a_renewal_forgets_the_old_part(example):
    policy, new, later = build(example.name), moment(example, 0), moment(example, example.step / 10)
    unused = example.build(policy.settings)
    assert policy.renews(Observation("replace"))
    for state, hours in history(example):
        renewed, fresh = policy.renew(state, moment(example, hours), new), unused.start(new)
        if example.keeps_account:
            assert not policy.assess(renewed, new).expected_failures
        else:
            assert policy.assess(renewed, new) == unused.assess(fresh, new)
            assert policy.assess(renewed, later) == unused.assess(fresh, later)


def test_another_time_unit_only_rescales_the_answer(example):
    for hours, minutes in zip(assessments(example), assessments(example, 60), strict=True):
        expected = {key: age * (60 if key[1] in TIME_METERS else 1) for key, age in due(hours).items()}
        assert due(minutes) == pytest.approx(expected, rel=1e-4)
        assert minutes.expected_failures == close_to(hours.expected_failures)
        assert minutes.failure_risk == close_to(hours.failure_risk)


def test_figures_are_strict_json(example):
    plan = build(example.name).plan
    assert plan.text
    for figures in (plan.figures, *(assessment.figures for assessment in assessments(example))):
        assert json.loads(json.dumps(dict(figures), allow_nan=False)) == figures


def test_assessing_and_observing_leave_the_state_alone(example):
    policy = build(example.name)
    for state, hours in history(example):
        before, now = msgspec.msgpack.encode(state), moment(example, hours + example.step)
        first = policy.assess(state, now)
        for seen in example.observations:
            if not policy.renews(seen):
                assert policy.observe(state, seen, now) == policy.observe(state, seen, now)
        assert policy.assess(state, now) == first
        assert msgspec.msgpack.encode(state) == before


def test_steady_limits_do_not_move_with_usage(example):
    policy = build(example.name)
    for state, hours in history(example):
        first = policy.assess(state, moment(example, hours))
        for later in (0.5, 3, 50) if first.steady else ():
            assert due(policy.assess(state, moment(example, hours + later * example.step))) == due(first)


def test_each_need_has_a_one_sentence_reason_with_figures(example):
    for assessment in assessments(example):
        assert assessment.needs or assessment.advice
        assert len({need.action for need in assessment.needs}) == len(assessment.needs)
        assert 0 <= (assessment.failure_risk or 0) <= 1
        for limit in (limit for need in assessment.needs for limit in need.limits):
            assert math.isfinite(limit.age)
            assert re.fullmatch(r"[A-Z].*\d.*\.", limit.reason)
            assert not re.search(r"\. |\b(nan|inf)\b", limit.reason)


def test_a_simulated_part_fails_in_order_and_repeats_with_its_seed(example):
    def failures():
        part, ages = build(example.name).new_part(Random(1)), []
        while part is not None and len(ages) < 10 and math.isfinite(part.next_failure()):
            ages.append(part.next_failure())
            part.repair()
        return ages

    assert failures() == sorted(failures())
    assert bool(failures()) == ("model" in example.settings)
