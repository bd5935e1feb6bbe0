"""Time for the whole `analyze` command, from starting Python to the last line of text."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from codegen import resources

AGE_GROUPS = """
import sympy as sp
from codegen import Model

groups = range({count})
S, E, I, R = (sp.symbols(name + ":{count}") for name in "SEIR")
beta, sigma, gamma, mu = sp.symbols("beta sigma gamma mu")
contacts = {{(i, j): sp.Symbol(f"c{{i}}_{{j}}") for i in groups for j in groups}}
dynamics, initial = {{}}, {{}}
for i in groups:
    force = beta * sum(contacts[i, j] * I[j] / (S[j] + E[j] + I[j] + R[j]) for j in groups)
    dynamics[S[i]] = mu * (1000 + 50 * i) - force * S[i] - mu * S[i]
    dynamics[E[i]] = force * S[i] - (sigma + mu) * E[i]
    dynamics[I[i]] = sigma * E[i] - (gamma + mu) * I[i]
    dynamics[R[i]] = gamma * I[i] - mu * R[i]
    initial |= {{S[i]: 999 + 50 * i, E[i]: 0, I[i]: 1, R[i]: 0}}
parameters = {{c: 4 / (1 + abs(i - j)) for (i, j), c in contacts.items()}}
parameters |= {{beta: 0.05, sigma: 0.2, gamma: 0.1, mu: 0.01}}
model = Model(
    dynamics=dynamics, initial=initial, parameters=parameters, infected=[*E, *I], horizon=100
)
"""


def _analyze(spec: Path, *flags: str) -> str:
    command = [sys.executable, "-m", "codegen", "analyze", str(spec), *flags]
    environment = os.environ | {"PYTHONPATH": str(resources.PACKAGE.parent)}
    return subprocess.check_output(command, env=environment, text=True, errors="replace")


def main() -> None:
    print("| Model | States | Seconds | R0 | Formula for R0 | Feasible equilibria | Complete |")
    print("| --- | --: | --: | --: | --- | --: | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        specs = sorted(resources.folder("specs").glob("[!_]*.py"))
        for count in (16, 40):
            specs.append(Path(scratch, f"seir_{count}_groups.py"))
            specs[-1].write_text(AGE_GROUPS.format(count=count))
        for spec in specs:
            found = json.loads(_analyze(spec, "--json"))
            start = time.perf_counter()
            _analyze(spec)
            seconds = time.perf_counter() - start
            equilibria = found["equilibria"]
            print(
                f"| {spec.stem} | {len(equilibria[0]['values'])} | {seconds:.1f} "
                f"| {found['r0_value']:.6g} | {'yes' if found['r0'] else 'no'} "
                f"| {sum(e['feasible'] for e in equilibria)} "
                f"| {'yes' if found['complete'] else 'no'} |"
            )


if __name__ == "__main__":
    main()
