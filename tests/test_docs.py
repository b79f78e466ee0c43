"""Runs the examples in the README and the docs, and follows their links."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.stream.kafka.broker import Broker, free_port, missing_tools

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ON_KAFKA = ROOT / "docs" / "deployment.md"
END_JOBS = "trap 'kill $(jobs -p) 2> /dev/null || true' EXIT"
DOCTEST = "import doctest, sys; sys.exit(doctest.testfile(sys.argv[1], False, optionflags={}).failed > 0)"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def name(page):
    return page.name


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh") and page != ON_KAFKA], ids=name
)
def test_shell_examples_run(page, tmp_path):
    run_shell(page, tmp_path)


@pytest.mark.kafka
@pytest.mark.skipif(bool(missing_tools()) and not os.environ.get("CI"), reason="needs Java 17 and Maven")
def test_the_deployment_walk_through_runs_on_a_broker(tmp_path):
    with Broker(tmp_path / "broker") as broker:
        metrics = f"127.0.0.1:{free_port()}"
        output = run_shell(ON_KAFKA, tmp_path, TVGEO_BROKERS=broker.address, TVGEO_METRICS_LISTEN=metrics)
    assert re.search(r'^tvgeo_posts_total{outcome="tagged"} [1-9]', output, re.M), output


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run_and_print_what_is_shown(page, tmp_path):
    examples = [
        block if block.startswith(">>>") else f">>> exec({block!r})\n" for block in blocks(page, "python")
    ]
    (tmp_path / "examples.txt").write_text("\n".join(examples), encoding="utf-8")
    flags = "doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE"
    run([sys.executable, "-X", "utf8", "-c", DOCTEST.format(flags), "examples.txt"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def run_shell(page, folder, **variables):
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return run(
        ["bash", "-euc", "\n".join([END_JOBS, *blocks(page, "sh")])], folder, env=os.environ | variables
    )


def run(command, folder, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
