import tomllib
from pathlib import Path

import pytest

from tests.simulators.test_vibration import ALARM


def test_a_simulated_vibration_log_gets_the_condition_policy(run):
    Path("truth.toml").write_text(ALARM)
    Path("log.jsonl").write_text(run("simulate truth.toml --assets 2 --hours 1500 --no-preventive").stdout)
    assert "placeholders" in run("fit log.jsonl --out fleet.toml --lead '30 s'").stderr
    (table,) = tomllib.loads(Path("fleet.toml").read_text())["component"]
    assert table["policy"] == "condition"
    assert table["lead"] * 3600 == pytest.approx(30)


def test_records_without_failures_point_to_the_option(run):
    Path("log.csv").write_text("asset,hours,rms\n" + "".join(f"A,{h},{1 + h / 9}\n" for h in range(40)))
    assert "--run-to-failure" in run("fit log.csv", exit=2).stderr


def test_a_stray_reading_leaves_the_repair_fit_as_it_was(report):
    log = (Path(__file__).parents[2] / "examples/engines.csv").read_text()
    asset = log.splitlines()[1].split(",")[0]
    files = {"log.csv": log, "stray.csv": f"asset,hours,rms\n{asset},1,2.5\n"}
    (plain,) = report("fit log.csv", files)["components"].values()
    (mixed,) = report("fit log.csv stray.csv")["components"].values()
    assert "vibration readings are not used" in mixed["warnings"][0]
    assert mixed["best"] == plain["best"]
