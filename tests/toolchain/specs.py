"""One small spec for the tests of reading and building, and ways to run things apart."""

import importlib.util
import math
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

REGULATOR = '''"""A small regulator.

Its cost has a closed form.
"""

import sympy as sp

from codegen import Model

x, u, b = sp.symbols("x u b")

model = Model(
    dynamics={x: b * u},
    initial={x: 1},
    parameters={b: 1.0},
    controls={u: (None, None)},
    running_cost=x**2 + u**2,
    horizon=1,
    scenarios={"strong": {b: 2}},
    labels={x: "Error"},
)
'''


def optimum(b=1.0, x=1.0, horizon=1.0):
    """The least cost of REGULATOR, from its Riccati equation."""
    return x**2 * math.tanh(b * horizon) / b


def write(path, text=REGULATOR):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    write(path, text.replace(old, new))


def start(*words, cwd=None, **variables):
    """Start Python with this checkout importable."""
    return subprocess.Popen(
        [sys.executable, *map(str, words)],
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT), **{k: str(v) for k, v in variables.items()}},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def python(code, *flags, **settings):
    """What some code prints in a Python of its own."""
    process = start(*flags, "-c", code, **settings)
    out, err = process.communicate()
    assert process.returncode == 0, err
    return out.strip()


def imported(path):
    """A generated module, imported afresh and left out of sys.modules."""
    spec = importlib.util.spec_from_file_location("under_test", path)
    spec.loader.exec_module(importlib.util.module_from_spec(spec))
    return sys.modules.pop("under_test")


def record(out, name="lqr"):
    return out / "_codegen" / name / "build.json"
