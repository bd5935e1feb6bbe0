"""The sizes past which input is refused. docs/limits.md states them."""

MAX_STATES = 1_000
MAX_CONTROLS = 250
MAX_EXPRESSION_NODES = 2_000_000
MAX_NESTING = 100
MAX_STEPS = 10_000_000
MAX_BYTES = 4 * 2**30
MAX_SWEEPS = 1_000_000
MAX_THREADS = 1_024
