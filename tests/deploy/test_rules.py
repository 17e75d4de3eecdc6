"""The monitoring files, as Prometheus's own tools read them."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.deploy.compose import ROOT, outside

FOLDER = ROOT / "deploy" / "prometheus"
CASES = sorted((FOLDER / "tests").glob("*.yml"))
RULES = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]
ALERTS = {rule["alert"]: rule for group in RULES for rule in group["rules"] if "alert" in rule}


def passes(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_promtool_accepts_the_configuration(program):
    assert "rules found" in passes(program("promtool"), "check", "config", FOLDER / "prometheus.yml")


@pytest.mark.parametrize("cases", CASES, ids=lambda path: path.stem)
def test_the_rules_pass_their_cases(program, cases):
    passes(program("promtool"), "test", "rules", cases)


def test_every_alert_has_a_case_that_fires_and_one_that_does_not():
    tests = [test for path in CASES for test in yaml.safe_load(path.read_text())["tests"]]
    seen = {(one["alertname"], bool(one["exp_alerts"])) for test in tests for one in test["alert_rule_test"]}
    assert seen == {(name, fires) for name in ALERTS for fires in (False, True)}


def test_the_docs_give_every_alert_its_severity():
    rows = re.findall(r"^\| `(Haulwatch\w+)` \| (\w+) \|", (ROOT / "docs" / "alerts.md").read_text(), re.M)
    assert dict(rows) == {name: rule["labels"]["severity"] for name, rule in ALERTS.items()}


def test_alertmanager_routes_each_alert_to_its_audience(program):
    amtool, config = program("amtool"), FOLDER / "alertmanager.yml"
    passes(amtool, "check-config", config)
    assert set(re.findall(r"Haulwatch\w+", config.read_text())) <= set(ALERTS)
    for audience in {rule["labels"]["audience"] for rule in ALERTS.values()}:
        routed = passes(amtool, "config", "routes", "test", f"--config.file={config}", f"audience={audience}")
        assert routed.strip() == f"{audience}s"


def test_prometheus_is_given_the_token_and_ports_of_the_servers(services):
    served, workers = yaml.safe_load((FOLDER / "prometheus.yml").read_text())["scrape_configs"]
    settings = services["service"]["environment"]
    assert served["static_configs"] == [{"targets": [f"service:{settings['HAULWATCH_PORT']}"]}]
    (replicas,) = workers["dns_sd_configs"]
    assert services[replicas["names"][0]]["environment"]["HAULWATCH_PORT"] == str(replicas["port"])
    assert services["prometheus"]["environment"]["HAULWATCH_TOKEN"] == settings["HAULWATCH_TOKEN"]


def test_grafana_finds_its_dashboard_and_data_source_and_has_no_admin(services):
    grafana = services["grafana"]

    def provisioned(path):
        return yaml.safe_load(Path(outside(grafana, f"/etc/grafana/provisioning/{path}")).read_text())

    (source,) = provisioned("datasources/prometheus.yml")["datasources"]
    (provider,) = provisioned("dashboards/haulwatch.yml")["providers"]
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert home.startswith(provider["options"]["path"])
    dashboard = json.loads(Path(outside(grafana, home)).read_text())
    panels = [panel for panel in dashboard["panels"] if panel["type"] != "row"]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
    assert source["url"] == "http://prometheus:9090"
    assert grafana["environment"]["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"
    assert grafana["environment"]["GF_AUTH_ANONYMOUS_ORG_ROLE"] == "Viewer"
