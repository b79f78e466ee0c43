import ast
import os
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = [
    "app/tvgeo",
    *(f"{name}/tvgeo_{name}" for name in ("schemas", "files", "core", "stream", "batch")),
]
MOST_MODULES = 14


def test_no_package_imports_a_private_name_of_another():
    found = [
        (path.name, name)
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for name in (f"{node.module}.{alias.name}" for alias in node.names)
        if name.startswith("tvgeo") and "._" in name and not name.startswith(f"{Path(package).name}.")
    ]
    assert found == []


def test_a_folder_holds_about_a_dozen_modules():
    modules = (path for package in PACKAGES for path in (ROOT / package).rglob("[!_]*.py"))
    assert max(Counter(path.parent for path in modules).values()) <= MOST_MODULES


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (
        (package, path) for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()
    )
    sources = {path.relative_to((ROOT / package).parent).as_posix() for package, path in files}
    assert packed == {name for name in sources if "__pycache__" not in name}

    program = "import tvgeo._cli.app as app; print(app.__file__); app.main()"
    output = subprocess.check_output(
        [sys.executable, "-c", program, "place"],
        input="Lisbon",
        text=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
    )
    assert output.startswith(str(tmp_path / "site"))
    assert '"Lisbon"' in output
