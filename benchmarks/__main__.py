"""Runs the benchmarks: every `bench_NAME` module has `measure(data, scratch)`, which yields figures."""

import argparse
import importlib
import pkgutil
import tempfile
from pathlib import Path

from tvgeo._cli.app import collect_garbage_rarely

PREFIX = "bench_"
SHORT_FORM = "calls", "service", "follow"
"""Together they time every interface."""


def main() -> None:
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    known = [name.removeprefix(PREFIX) for name in modules if name.startswith(PREFIX)]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Measure tvgeo beside its peers."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"`all`, or any of {', '.join(known)}")
    parser.add_argument("--data", type=Path, help="the real data described in docs/benchmarks.md")
    arguments = parser.parse_args()
    names = known if arguments.names == ["all"] else arguments.names or SHORT_FORM
    if unknown := set(names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    collect_garbage_rarely()  # as the command does
    for name in names:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="tvgeo-bench-") as scratch:
            module = importlib.import_module(f"benchmarks.{PREFIX}{name}")
            for figure in module.measure(arguments.data, Path(scratch)):
                print(figure, flush=True)


if __name__ == "__main__":
    main()
