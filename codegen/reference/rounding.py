"""How much of a result is rounding error, found by computing it several times with more.

The first copy of a computation is exact to working precision. In the others each intermediate
value is nudged by about NUDGE, relative. How far the copies drift apart is the scale on which two
correct programs may differ, whatever cancellation, stiffness or threshold lies on the way.
"""

from typing import Any

import numpy as np

from codegen.reference.operations import Operation

COPIES = 4
NUDGE = 1e-11
_HUGE = 1e60  # the derivatives of a larger power can overflow in one program and not in another
_NEGLIGIBLE = 1e-120

ONLY_MODERATE = Operation(lambda x: np.where(abs(x) < _HUGE, x, np.nan), (lambda r, x: 1 + 0 * r,))


class Rounding:
    """Values have the shape (..., COPIES, points)."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)

    def factor(self, *leading: int) -> np.ndarray:
        """A fresh multiplier for each copy. Two are opposite, to fall on both sides of a tie."""
        first, second = self._random.normal(0, NUDGE, (2, *leading, 1))
        return 1 + np.stack([0 * first, first, -first, second], axis=-2)


def value_and_scale(copies: np.ndarray) -> tuple[Any, Any]:
    """The exact copy, and the size that its rounding error is relative to; NaN if there is none."""
    value = copies[..., 0, :]
    drift = abs(copies - value[..., None, :]).max(axis=-2)
    scale = abs(value) + drift / NUDGE + _NEGLIGIBLE
    return value, np.where(np.isfinite(scale), scale, np.nan)
