"""Batches beside a loop of single solves, and the memory of a large one."""

import statistics
from functools import partial

import numpy as np

import codegen
from benchmarks.measuring import best_times, in_new_process, peak_megabytes
from benchmarks.peers.search import print_table
from tests.known_answers import SPECS, spec_path

SCENARIOS, LARGE = 4_096, 100_000


def scenarios(defaults: dict[str, float], count: int) -> dict[str, np.ndarray]:
    """Both contact rates and the death rate, each within 25% of its default."""
    random = np.random.default_rng(0)
    return {p: defaults[p] * random.uniform(0.75, 1.25, count) for p in ("beta1", "beta2", "mu")}


def rates(name: str) -> list[float]:
    """Scenarios a second: in a loop, and as a batch on one thread and on two."""
    compiled = codegen.load(spec_path(name))
    table = scenarios(compiled.parameters, SCENARIOS)
    rows = [dict(zip(table, row, strict=True)) for row in np.transpose([*table.values()]).tolist()]
    costs = [compiled.solve(row).cost for row in rows[:100]]
    np.testing.assert_allclose(compiled.solve_batch(table).cost[:100], costs, rtol=1e-8)
    runs = [lambda: [compiled.solve(row).cost for row in rows]]
    runs += [partial(compiled.solve_batch, table, threads=threads) for threads in (1, 2)]
    return [SCENARIOS / seconds for seconds in best_times(runs, rounds=3)]


def large_batch() -> list[object]:
    compiled = codegen.load(spec_path("smoking"))
    batch = compiled.solve_batch(scenarios(compiled.parameters, LARGE))
    return [f"{LARGE:,}", f"{batch.converged.sum():,}", f"{peak_megabytes():.0f}"]


def main() -> None:
    measured = {name: rates(name) for name in SPECS}
    measured["geometric mean"] = [
        *map(statistics.geometric_mean, np.transpose([*measured.values()]))
    ]
    print_table(
        ["solves a second", "loop", "one thread", "two threads", "one / loop", "two / one"],
        [
            [
                name,
                *(f"{r:,.0f}" for r in (loop, one, two)),
                f"{one / loop:.2f}",
                f"{two / one:.2f}",
            ]
            for name, (loop, one, two) in measured.items()
        ],
    )
    print_table(["scenarios of smoking", "converged", "process, MB"], [in_new_process(large_batch)])


if __name__ == "__main__":
    main()
