"""Runs the benchmarks and prints their figures. It needs a C compiler and the extra `benchmark`."""

import importlib
import sys

NAMES = (
    "control",
    "plants",
    "processors",
    "hybrid",
    "rivals",
    "scale",
    "workers",
    "start_up",
    "editor",
    "structural",
    "cutsets",
    "markov",
    "paired",
    "decisions",
    "coverage",
    "rare",
)


def show(figures: dict, indent: str = "  ") -> None:
    for name, value in figures.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            print(f"{indent}{name}: {value:.3g}" if isinstance(value, float) else f"{indent}{name}: {value}")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no such benchmark: {', '.join(sorted(unknown))}; choose among {', '.join(NAMES)}")
    for benchmark in sys.argv[1:] or NAMES:
        print(benchmark, flush=True)
        show(importlib.import_module(f"benchmarks.{benchmark}").measure())
