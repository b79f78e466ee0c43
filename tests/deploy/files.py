"""The chart, the Compose file and the Dockerfile, read as the tools that use them read them."""

import json
import os
import re
import shlex
import shutil

import yaml

from tests.deploy import tools
from tests.deploy.tools import ROOT

CHART = ROOT / "helm" / "tvgeo"
ALERTS = CHART / "files" / "alerts.yml"
DASHBOARD = CHART / "files" / "dashboard.json"
VALUE_SETS = {"default": {}} | {
    path.name.removesuffix("-values.yaml"): yaml.safe_load(path.read_text())
    for path in sorted((CHART / "ci").glob("*-values.yaml"))
}


def chart_with(folder, question, answer):
    """A copy of the chart, with the answer written in to something that it would ask a cluster."""
    chart = shutil.copytree(CHART, folder / "tvgeo")
    asking = [path for path in (chart / "templates").glob("*.*") if question in path.read_text()]
    assert asking
    for path in asking:
        path.write_text(path.read_text().replace(question, answer))
    return chart


class Release:
    def __init__(self, values, name="geo", namespace="prod", chart=CHART, revision=1):
        with tools.library("helm_python").Chart.load(chart) as loaded:
            loaded.validate_schema(values)
            rendered = loaded.render(values, name=name, namespace=namespace, revision=revision)
        self.namespace = namespace
        self.notes = rendered.pop(next(path for path in rendered if path.endswith("NOTES.txt")))
        self.resources = [each for text in rendered.values() for each in yaml.safe_load_all(text) if each]

    def fixed_parts(self):
        """Each resource's kind and name, with what an upgrade must not change in it."""
        fixed = "selector", "serviceName", "podManagementPolicy", "volumeClaimTemplates", "clusterIP"
        return {
            f"{each['kind']}/{each['metadata']['name']}": {
                key: value for key, value in each.get("spec", {}).items() if key in fixed
            }
            for each in self.resources
        }

    def all(self, kind):
        return [each for each in self.resources if each["kind"] == kind]

    def one(self, kind, component):
        (found,) = (each for each in self.all(kind) if each["metadata"]["name"].endswith(f"-{component}"))
        return found

    def pods(self):
        """The template of every pod that the release makes."""
        kinds = "StatefulSet", "Deployment", "CronJob", "Job", "Pod"
        return [pod_of(each) for kind in kinds for each in self.all(kind)]


def pod_of(resource):
    spec = resource["spec"]
    inner = spec.get("jobTemplate") or spec.get("template")
    return pod_of(inner) if inner else resource


def expanded(word, variables):
    """An argument as Kubernetes passes it: $(NAME) is that variable if there is one, and $$ is $."""
    return re.sub(r"\$\$|\$\(([^)]*)\)", lambda m: "$" if m[0] == "$$" else variables.get(m[1], m[0]), word)


def selects(selector, resource):
    """Whether a Kubernetes label selector matches."""
    labels = resource["metadata"]["labels"]
    return selector["matchLabels"].items() <= labels.items() and all(
        (labels[each["key"]] in each["values"]) == (each["operator"] == "In")
        for each in selector.get("matchExpressions", [])
    )


def compose_services(**given):
    """With anchors and variables resolved. This needs no container engine."""
    others = (name for name in os.environ if not name.startswith(("TVGEO_", "COMPOSE_")))
    variables = {name: os.environ[name] for name in others} | given
    return json.loads(tools.run("docker-compose", "config", "--format=json", env=variables))["services"]


def instruction(name):
    """The argument of the Dockerfile's last instruction of a kind."""
    return re.findall(rf"^{name} (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.M)[-1]


def image_variables():
    argument, default = instruction("ARG").split("=")
    return dict(word.split("=") for word in shlex.split(instruction("ENV").replace(f"${argument}", default)))


def alert_rules(rules):
    return [rule for group in rules["groups"] for rule in group["rules"]]


def panel_queries(dashboard):
    """With Grafana's variable filled in."""
    targets = [target for panel in dashboard["panels"] for target in panel.get("targets", [])]
    return [target["expr"].replace("$__rate_interval", "1m") for target in targets]
