"""Expected figures are from a separate solution by quadrature, or from the closed form."""

from pathlib import Path

import pytest
from pytest import approx

ENGINE = '{ repair = "ara", memory = 1, shape = 2.458, scale = 15582, theta = 0.471 }'


def fleet(policy, model, more=""):
    cost = "cost = { preventive = 1, failure = 3 }"
    return f'[[component]]\nname = "part"\npolicy = "{policy}"\nmodel = {model}\n{cost}\n{more}'


@pytest.mark.parametrize(
    ("text", "key", "limit", "rate"),
    [
        (fleet("periodic", ENGINE), "interval", 9158, 1.92475e-4),
        (fleet("dynamic", ENGINE, 'rule = "published"'), "threshold", 8407, 1.89092e-4),
        (
            fleet("dynamic", '{ repair = "ara", memory = 1, shape = 1.5, scale = 15000, theta = 0.1 }'),
            "threshold",
            12708,
            2.30093e-4,
        ),
        (
            fleet("periodic", '{ repair = "minimal", shape = 2.5, scale = 15000 }'),
            "interval",
            8218.76,
            2.5 / 1.5 / 8218.76,
        ),
    ],
)
def test_the_plan_gives_the_best_limit_and_its_rate(report, text, key, limit, rate):
    plan = report("plan fleet.toml", {"fleet.toml": text})["components"]["part"]
    assert plan[key] == approx(limit, rel=0.005)
    assert plan["cost_rate"] == approx(rate, rel=1e-3)


def test_without_wear_out_the_advice_is_to_run_to_failure(report):
    text = fleet("dynamic", '{ repair = "minimal", shape = 0.9, scale = 300 }')
    assert "run to failure" in report("plan fleet.toml", {"fleet.toml": text})["components"]["part"]["advice"]


def test_the_text_states_the_limit_with_its_unit_and_the_saving(run):
    Path("fleet.toml").write_text(fleet("dynamic", ENGINE))
    text = run("plan fleet.toml").stdout
    assert "8,779 h" in text and "1.9% less" in text


def test_a_misspelt_key_is_named_with_the_right_one(run):
    Path("fleet.toml").write_text(fleet("periodic", ENGINE).replace("preventive", "preventve"))
    message = run("plan fleet.toml", exit=2).stderr
    assert message.index("preventve") < message.index("preventive")
