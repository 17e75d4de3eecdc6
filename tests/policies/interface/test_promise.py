"""The public names are promised for good: add to the lists here, and never change what they hold."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import policies
from tests.conftest import ROOT

MANUAL = (ROOT / "docs" / "python.md").read_text()

SIGNATURES = {
    "fit": "(lives, policy='dynamic', *, meter='hours')",
    "make_policy": "(policy, **settings)",
    "plan_program": "(components, **settings)",
    "Follower": "(policy)",
    "Follower.observe": "(self, kind, *, hours=None, cycles=None, km=None, fuel=None, time=None, rms=None, "
    "defect=None, downtime=None)",
    "Policy.start": "(self, now)",
    "Policy.observe": "(self, state, seen, now)",
    "Policy.assess": "(self, state, now)",
    "Policy.make_plan": "(self)",
    "Policy.renews": "(self, seen)",
}
# The promised fields come first and in this order. Those before the bar must be given.
FIELDS = {
    "Assessment": "| needs figures advice expected_failures failure_risk steady",
    "Findings": "figures text | warnings",
    "Fitted": "settings findings |",
    "Limit": "meter age reason |",
    "Listing": "headers rows |",
    "Moment": "age | ages time",
    "Need": "action limits |",
    "Observation": "kind | rms defect downtime",
    "Settings": "| name assets meter lead",
}
OTHERS = {"CannotFit", "Duration", "InputError", "Life"}


def required(kind):
    return [name for name, one in inspect.signature(kind).parameters.items() if one.default is one.empty]


def test_the_names_are_those_promised_and_documented():
    promised = {name.partition(".")[0] for name in SIGNATURES} | FIELDS.keys() | OTHERS
    assert set(policies.__all__) == set(dir(policies)) == promised
    assert set(re.findall(r"^\| `(\w+)`", MANUAL.partition("## The names")[2], re.M)) == promised
    assert all(getattr(policies, name) for name in promised)
    assert not hasattr(policies, "fit_repair")


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures_stay(name):
    owner, _, method = name.partition(".")
    found = getattr(policies, owner)
    parameters = inspect.signature(getattr(found, method) if method else found).parameters.values()
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    assert str(bare) == SIGNATURES[name]


@pytest.mark.parametrize("name", FIELDS)
def test_fields_stay(name):
    kind, (needed, optional) = getattr(policies, name), map(str.split, FIELDS[name].split("|"))
    assert list(kind.__struct_fields__[: len(needed + optional)]) == needed + optional
    assert required(kind) == needed


def test_a_life_and_a_policy_ask_for_no_more_than_promised():
    assert required(policies.Life) == ["asset", "end"]
    optional = {"failures", "entry", "ended_by", "ratios", "reading_ages", "readings"}
    assert optional < set(policies.Life.__struct_fields__)
    assert policies.Policy.__abstractmethods__ == {"start", "observe", "assess", "make_plan"}
    assert issubclass(policies.InputError, ValueError)
    assert issubclass(policies.CannotFit, ValueError)


def test_importing_every_name_loads_neither_numpy_nor_the_agent():
    script = "import sys; from policies import *; print(*{'numpy', 'agent'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == ""


def test_the_examples_of_the_manual_run():
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", MANUAL, re.S))
    session = doctest.DocTestParser().get_doctest(examples, {"__name__": "__main__"}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session)
    assert attempted > 20
    assert not failed


def test_the_manual_imports_nothing_private():
    private = r"^(?:>>> )?(?:from|import) (?:policies\.|agent|storage|simulators|haulwatch).*"
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        assert not re.findall(private, page.read_text(), re.M), page


def test_the_policy_in_the_contributors_guide_works():
    module = {"__name__": "__main__"}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.S)[1], module)
    policy = policies.make_policy(module["Strikes"], failures=2)
    part = policies.Follower(policy)
    assert not part.observe("failure", hours=100).needs
    assert part.observe("failure", hours=250).needs[0].limits[0].age == 250
    assert str(policy.plan).startswith("Replace after 2 failures.\n")
