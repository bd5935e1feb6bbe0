"""A script: turn the kernel.pyx of a folder into extension modules, with Cython and setuptools.

It runs in a process of its own, as a setup.py would, so that the global state and the output of
both tools stay out of the user's session. `compiler.py` starts it and sends a line when the source
is there. It answers with JSON on stdout; on stderr, a form feed precedes each attempt's messages.
"""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

# Half of Cython's time is its own start-up, which can pass before there is a source to read.
CYTHON = """from Cython.Compiler.Main import compile
open("empty.pyx", "w").close()
compile("empty.pyx", language_level=3)
input()
raise SystemExit(compile("kernel.pyx").num_errors > 0)
"""
PLAIN = "void *PyInit_kernel(void) { return 0; }\n"
HEADERS = "#include <Python.h>\n" + PLAIN
VECTORS = """typedef double lanes __attribute__((vector_size(16)));
typedef char has_two_lanes[sizeof(lanes) == 16 ? 1 : -1];
double first(lanes a, double b) { lanes c = a * b; return (c < a)[0]; }
"""


class Toolchain:
    """The C compiler that setuptools would use for an extension of this Python."""

    def __init__(self, folder: Path, flags: dict[str, Any]) -> None:
        usual = shlex.split(sysconfig.get_config_var("CC") or "")
        if not os.environ.get("CC"):
            os.environ.pop("CC", None)
            # This Python may have been built on a machine with another compiler.
            found = list(filter(shutil.which, [*usual[:1], "cc", "gcc", "clang"]))
            if usual and found and found[0] != usual[0]:
                os.environ["CC"] = found[0]
        import_module("setuptools")  # it supplies distutils
        self.compiler = import_module("distutils.ccompiler").new_compiler()
        import_module("distutils.sysconfig").customize_compiler(self.compiler)
        self.is_msvc = self.compiler.compiler_type == "msvc"
        self.name = "cl" if self.is_msvc else self.compiler.compiler_so[0]
        self.folder = folder
        self.optimise = flags["msvc" if self.is_msvc else "optimise"]
        self.link = [] if self.is_msvc else flags["link"]

    def build(self, source: str, output: str, flags: list[str]) -> bool:
        try:
            objects = self.compiler.compile(
                [str(self.folder / source)],
                output_dir=str(self.folder / f"{output}.objects"),
                include_dirs=[sysconfig.get_path(name) for name in ("include", "platinclude")],
                extra_postargs=[*self.optimise, *flags],
            )
            self.compiler.link_shared_object(
                objects,
                str(self.folder / output),
                library_dirs=[os.path.join(sys.base_prefix, "libs")] if self.is_msvc else [],
                export_symbols=["PyInit_kernel"],
                extra_postargs=self.link,
            )
        except Exception as error:  # its classes differ from one setuptools to the next
            print(str(error)[-200:], file=sys.stderr)
            return False
        return True

    def accepts(self, code: str, flags: list[str]) -> bool:
        print("\f", file=sys.stderr, flush=True)
        (self.folder / "probe.c").write_text(code)
        return self.build("probe.c", "probe", flags)


def build(folder: Path, flags: dict[str, Any], cython: subprocess.Popen[str]) -> dict[str, Any]:
    """Try the compiler while Cython works, then compile each variant at once."""
    tools = Toolchain(folder, flags)
    result = {"compiler": tools.name}
    choices = [] if tools.is_msvc else flags["cpus"]
    cpu, variants = choices[0] if choices else [], flags["variants"]
    if not tools.accepts(HEADERS + VECTORS, cpu):
        for need, code in (("compiler", PLAIN), ("headers", HEADERS)):
            if not tools.accepts(code, []):
                return {**result, "failed": need}
        cpu = next((choice for choice in choices if tools.accepts(PLAIN, choice)), [])
        if not tools.accepts(PLAIN + VECTORS, cpu):
            variants = {"scalar": variants["scalar"]}
    print("\f", cython.communicate()[0], file=sys.stderr, flush=True)
    if cython.returncode:
        return {**result, "failed": "cython"}
    print("\f", file=sys.stderr, flush=True)
    with ThreadPoolExecutor() as pool:
        built = pool.map(
            lambda kind: tools.build("kernel.c", kind, [*cpu, variants[kind]]), variants
        )
    if not all(built):
        return {**result, "failed": "c"}
    return {**result, "built": list(variants), "chose_cpu": bool(cpu)}


def main() -> None:
    folder, flags = Path(sys.argv[1]), json.loads(sys.argv[2])
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # some compilers write their messages to stdout
    with subprocess.Popen(
        [sys.executable, "-c", CYTHON],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as cython:
        try:
            print(json.dumps(build(folder, flags, cython)), file=answer, flush=True)
        finally:
            cython.kill()


if __name__ == "__main__":
    main()
