"""The record of what has been compared, and the error raised when a comparison fails."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from codegen.errors import BuildError
from codegen.reference.rounding import value_and_scale

TOLERANCE = 1e-9
KERNELS = {"scalar": False, "lanes": True}


class Checks:
    def __init__(self) -> None:
        self.errors: dict[str, float] = {}

    def compare(
        self, check: str, names: Sequence[object], found: np.ndarray, copies: np.ndarray
    ) -> np.ndarray:
        """Compare wherever the reference is finite, and return how often that was for each name.

        ``found`` is the product's, of shape (points, ..., names).
        ``copies`` is the reference's, of shape (..., names, COPIES, points).
        """
        expected, scale = value_and_scale(copies)
        found = np.moveaxis(found, 0, -1).reshape(expected.shape)
        known = np.isfinite(scale)
        compared = known & np.isfinite(found)
        errors = np.where(compared, abs(found - expected) / scale, 0.0)
        # Near an overflow one program may reach infinity first, but not at most of the points.
        lost = known & ~compared & (_count(known) > 2 * _count(compared))[:, None]
        errors[lost] = np.inf
        if errors.max(initial=0) > TOLERANCE:
            worst = np.unravel_index(errors.argmax(), errors.shape)
            self.fail(
                check,
                f"for {names[int(worst[-2])]} the compiled code gives {found[worst]:.12g} and the "
                f"reference {expected[worst]:.12g}",
            )
        if compared.any():
            self.errors[check] = max(self.errors.get(check, 0.0), float(errors.max()))
        return _count(compared)

    def fail(self, check: str, finding: str) -> NoReturn:
        raise BuildError(
            f"Validation failed in the check '{check}': {finding}. The module was not published. "
            "The fault is in the code generator or the C compiler, not in the spec: try another "
            "compiler (CC=clang) or build --portable, and meanwhile solve --reference."
        )


def nothing_to_compare(what: str) -> BuildError:
    return BuildError(
        f"The build cannot be validated, because {what} is not a finite real number at the initial "
        "values or at any other point tried. Look for a division by zero, an overflow, or the root "
        "or logarithm of a negative number."
    )


def _count(mask: np.ndarray) -> np.ndarray:
    return mask.sum(axis=(*range(mask.ndim - 2), -1))
