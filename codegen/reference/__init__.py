"""The pure-Python solver, and the validation of each build against it."""
