"""Time to build a five-state model, to find nothing to do, and to import the result."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from codegen import resources


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        project, cache = Path(scratch), Path(scratch, "cache")
        spec = project / "specs/smoking.py"
        spec.parent.mkdir()
        shutil.copy(resources.folder("specs") / spec.name, spec)
        environment = {
            **os.environ,
            "PYTHONDONTWRITEBYTECODE": "",  # an installed package has its bytecode
            "CODEGEN_CACHE": str(cache),
            "PYTHONPATH": str(resources.PACKAGE.parent),
        }

        def timed(words: list[str], repeats: int, before: Callable[[], object] = list) -> float:
            seconds = []
            for _ in range(repeats):
                before()
                start = time.perf_counter()
                command = [sys.executable, *words]
                subprocess.run(
                    command, cwd=project, env=environment, capture_output=True, check=True
                )
                seconds.append(time.perf_counter() - start)
            return statistics.median(seconds)

        def forget() -> None:
            for folder in (cache, project / "generated"):
                shutil.rmtree(folder, ignore_errors=True)

        def change_a_value() -> None:
            spec.write_text(spec.read_text("utf-8").replace("mu: 0.04", "mu: 0.041"), "utf-8")

        build = ["-m", "codegen", "build"]
        rows = {
            "Cold build, with validation": timed(build, 3, forget),
            "Build after a change of value": timed(build, 3, change_a_value),
            "Build with nothing to do": timed(build, 11),
            "`solve smoking`, once built": timed(["-m", "codegen", "solve", "smoking"], 11),
            "`import numpy`": timed(["-c", "import numpy"], 21),
            "`from generated import smoking`": timed(["-c", "from generated import smoking"], 21),
        }
    print("| smoking, in a new process | median, s | times `import numpy` |\n| --- | --- | --- |")
    for name, seconds in rows.items():
        print(f"| {name} | {seconds:.3f} | {seconds / rows['`import numpy`']:.2f} |")


if __name__ == "__main__":
    main()
