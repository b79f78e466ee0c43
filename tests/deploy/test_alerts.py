"""promtool accepts the rules, and sees each alert both firing and quiet."""

import json
import re
from pathlib import Path

import yaml

from tests.deploy import files, tools

RULES = {rule["alert"]: rule for rule in files.alert_rules(yaml.safe_load(files.ALERTS.read_text()))}
CASES = Path(__file__).with_name("alert_cases.yml").read_text()


def checks(cases):
    return [check for case in cases["tests"] for check in case["alert_rule_test"]]


def annotations(alert, labels):
    """promtool insists on being told these, although they only repeat the rule."""
    templates = RULES[alert]["annotations"].items()
    return {name: re.sub(r"{{ \$labels\.(\w+) }}", lambda m: labels[m[1]], text) for name, text in templates}


def test_alerts_fire_when_they_should_and_only_then(tmp_path):
    cases = yaml.safe_load(CASES) | {"rule_files": [str(files.ALERTS)]}
    for case in cases["tests"]:
        case["interval"] = "1m"
    for check in checks(cases):
        for alert in check.get("exp_alerts", []):
            alert["exp_annotations"] = annotations(check["alertname"], alert["exp_labels"])
    (tmp_path / "cases.yml").write_text(json.dumps(cases))
    assert "SUCCESS" in tools.run("promtool", "test", "rules", tmp_path / "cases.yml")


def test_every_alert_has_a_case_where_it_fires_and_one_where_it_does_not():
    seen = {(check["alertname"], "exp_alerts" in check) for check in checks(yaml.safe_load(CASES))}
    assert seen == {(alert, fires) for alert in RULES for fires in (True, False)}


def test_every_alert_leads_to_its_runbook_entry():
    entries = re.findall(r"^### (Tvgeo\w+)", (tools.ROOT / "docs" / "operations.md").read_text(), re.M)
    assert entries == list(RULES)
    for alert, rule in RULES.items():
        assert rule["annotations"]["runbook"] == f"docs/operations.md#{alert.lower()}"


def test_the_dashboards_panels_do_not_overlap():
    places = [panel["gridPos"] for panel in json.loads(files.DASHBOARD.read_text())["panels"]]
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) < 24
