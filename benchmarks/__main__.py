"""Runs the benchmarks: every `bench_NAME` module has `measure(data, scratch)`, which yields figures."""

import argparse
import importlib
import pkgutil
import tempfile
from pathlib import Path

from tvgeo._cli.app import collect_garbage_rarely

PREFIX = "bench_"


def main() -> None:
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    known = [name.removeprefix(PREFIX) for name in modules if name.startswith(PREFIX)]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Measure tvgeo beside its peers."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--data", type=Path, help="the real data described in docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    collect_garbage_rarely()  # as the command does
    for name in arguments.names or known:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="tvgeo-bench-") as scratch:
            module = importlib.import_module(f"benchmarks.{PREFIX}{name}")
            for figure in module.measure(arguments.data, Path(scratch)):
                print(figure, flush=True)


if __name__ == "__main__":
    main()
