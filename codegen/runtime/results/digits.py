"""Which digits of a value on a curve are worth printing."""

import math


def above_noise(value: float, peak: float, digits: int) -> float:
    """A curve's error goes with its peak, so a value far below that keeps fewer digits, or none."""
    return round(float(value), digits + 3 - math.ceil(math.log10(peak))) + 0.0 if peak else 0.0
