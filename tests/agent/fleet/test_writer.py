import tomllib

import msgspec
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from agent.fleet.reader import read_fleet
from agent.fleet.writer import component_table
from tests.policies.examples import EXAMPLES


@pytest.mark.parametrize("case", EXAMPLES, ids=lambda case: case.name)
def test_the_settings_of_every_policy_survive_a_round_trip(case):
    def round_trip(settings):
        text = component_table({"policy": case.policy, **settings}, {})
        if case.program:
            text += component_table(case.program, {}).replace("[[component]]", "[[program]]")
        return read_fleet(text).components[0].policy.settings

    settings = round_trip(case.settings)
    assert settings == msgspec.convert(case.settings, type(settings))
    assert round_trip(msgspec.to_builtins(settings)) == settings


@given(st.text(), st.text(), st.floats(allow_nan=False, allow_infinity=False, width=32))
@example('a"\\\x7f\n', "one\nlead = 5", 1e-30)
def test_any_text_stays_text_and_numbers_keep_eight_digits(name, remark, number):
    written = component_table({"name": name, "table": {name: [name]}, "lead": number}, {"name": remark})
    expected = {"name": name, "table": {name: [name]}, "lead": pytest.approx(number, rel=1e-7, abs=0)}
    assert tomllib.loads(written) == {"component": [expected]}
