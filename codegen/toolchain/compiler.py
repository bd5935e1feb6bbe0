"""Compile a kernel's source, and say what to do when that cannot be done."""

import json
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from codegen.errors import BuildError
from codegen.runtime.files import write_whole
from codegen.runtime.loading import binary_name, cpu_features, python_abi
from codegen.toolchain.flags import flags
from codegen.toolchain.records import Binaries

_WITHOUT = "Meanwhile `derive`, `analyze` and `solve --reference` need no compiler."
_FAILURES = {
    "compiler": f"""No working C compiler: `{{compiler}}` could not build a test program.
Install one, or name yours in the variable CC:
  Linux    sudo apt install build-essential, or sudo dnf install gcc
  macOS    xcode-select --install
  Windows  Build Tools for Visual Studio, with "Desktop development with C++"
{_WITHOUT}""",
    "headers": f"""The C compiler cannot find or read Python.h. Install the headers of this Python:
  Linux    sudo apt install python3-dev, or sudo dnf install python3-devel
  macOS    xcode-select --install, or a Python from python.org or Homebrew
  Windows  a Python from python.org, which includes them
{_WITHOUT}""",
    "cython": "Cython could not translate the generated source.",
    "c": "`{compiler}` could not compile the generated source.",
    "script": "Cython and setuptools could not be run. Are both installed for this Python?",
}


def compile_kernel(sources: Mapping[str, str], key: str, portable: bool, into: Path) -> Binaries:
    """Compile the scalar and the vector variant, and put them in a folder."""
    script = Path(__file__).with_name("extension.py")
    with tempfile.TemporaryDirectory(prefix="codegen-", ignore_cleanup_errors=True) as scratch:
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        run = subprocess.run(
            [sys.executable, script, scratch, json.dumps(asdict(flags(portable)))],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        result = json.loads(run.stdout or '{"failed": "script"}')
        if "failed" in result:
            messages = _excerpt(run.stderr.replace(scratch, "."))
            raise BuildError(f"{_FAILURES[result['failed']].format(**result)}\n{messages}".strip())
        files = {}
        for kind in result["built"]:
            binary = Path(scratch, kind).read_bytes()
            files[kind] = write_whole(into / binary_name(kind, binary), binary).name
    tuned = result["chose_cpu"] and not portable
    cpu = [feature for feature, present in cpu_features().items() if present and tuned]
    return Binaries(key, into, files, {"abi": python_abi(), "cpu": cpu}, result["compiler"])


def _excerpt(log: str) -> str:
    """The start of what the tools said in their last attempt, which is where the cause is."""
    lines = [line[:200] for line in log.rpartition("\f")[2].splitlines() if line.strip()]
    return textwrap.indent("\n".join(lines[:25]), "  | ")
