"""Whole studies of the smoking model, each timed as a command in a new process, once built."""

import os
import subprocess
import sys
import tempfile
import time

import codegen
from codegen import resources

SPEC = str(resources.folder("specs") / "smoking.py")
RANGES = ("beta1=0.1:0.4", "beta2=0.2:0.4", "mu=0.02:0.06", "gamma=0.1:0.3", "alpha=0.1:0.4")
VARY = ["uncertainty", SPEC, *(f"--vary={span}" for span in RANGES)]
CASES = {
    "The report": (["report", SPEC], "20 s"),
    "Seven strategies": (["compare", SPEC], ""),
    "10,000 solves, with bands and PRCC": ([*VARY, "--samples=10000", "--no-sobol"], "10 s"),
    "The same with Sobol indices: 35,000 solves": ([*VARY, "--samples=10000"], ""),
    "100,000 solves, with bands and PRCC": ([*VARY, "--samples=100000", "--no-sobol"], ""),
}


def measure(words: list[str]) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "codegen", *words],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(resources.PACKAGE.parent)},
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise RuntimeError(f"python -m codegen {' '.join(words)} failed")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    codegen.load(SPEC)
    print("| Study | Time | Target | Peak memory |\n| --- | ---: | ---: | ---: |")
    for name, (words, target) in CASES.items():
        seconds, megabytes = measure(words)
        print(f"| {name} | {seconds:.1f} s | {target} | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
