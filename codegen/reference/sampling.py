"""Seeded points at which to compare: near the model's own values, and far from them.

No value is exactly zero unless the spec says so, since a zero hides every term that it multiplies.
"""

from dataclasses import dataclass, replace

import numpy as np

from codegen.reference.equations import Equations, Point
from codegen.reference.rounding import COPIES
from codegen.spec.model import Model

KINDS = 8


@dataclass(frozen=True)
class Sample:
    """The last axis of each array runs over the points. Point k is of kind k modulo KINDS."""

    t: np.ndarray
    x: np.ndarray
    u: np.ndarray
    parameters: np.ndarray

    @property
    def point(self) -> Point:
        return Point(self.t, self.t, in_copies(self.x), self.u, list(self.parameters))

    def only(self, chosen: np.ndarray | slice) -> "Sample":
        return Sample(*(values[..., chosen] for values in vars(self).values()))


def in_copies(values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values[..., None, :], (*values.shape[:-1], COPIES, values.shape[-1]))


class Sampler:
    def __init__(self, model: Model, equations: Equations) -> None:
        self.random = np.random.default_rng(0)
        self._equations = equations
        values = model.values()
        self.horizon = float(np.max(model.horizon))
        self.parameters = np.array([values[p] for p in model.parameters], float)[:, None]
        self.start = np.array([values[x] for x in model.states])[:, None]
        self.low, self.high = np.reshape(list(model.bounds(values).values()), (-1, 2)).T[..., None]

    def points(self, count: int) -> Sample:
        random, kind = self.random, np.arange(count) % KINDS
        shape = (len(self.start), count)
        typical = abs(self.start).max() or 1.0
        x = np.where(self.start == 0, typical * 10 ** random.uniform(-3, 0, shape), self.start)
        far = x * random.choice([-1, 1], shape) * 10 ** random.uniform(-2, 2, shape)
        fractions = random.uniform(0.05, 0.95, shape)
        states = [
            x,  # replaced below by a short step along the flow
            x * fractions,
            x * self._spread(shape, 0.05),
            x * self._spread(shape, 0.3),
            x * self._spread(shape, 1.5),
            far,
            fractions,
            random.normal(0, 3, shape),
        ]
        shape = (len(self.parameters), count)
        own, fractions = self.parameters, random.uniform(0.05, 0.95, shape)
        moved = np.where(own == 0, fractions, own * self._spread(shape, 0.1))
        parameters = [own, own, moved, moved, moved, own, fractions, 3 * fractions]
        t = self.horizon * random.uniform(0, np.where(kind == 0, 1e-3, 1))
        u = self.controls(count)
        sample = Sample(t, np.choose(kind, states), u, np.choose(kind, parameters))
        return replace(sample, x=np.where(kind == 0, self._just_after_start(sample), sample.x))

    def controls(self, count: int, *leading: int) -> np.ndarray:
        """Strictly inside the bounds, which may be the edge of a domain."""
        low, high = self.low, self.high
        shape = (*leading, len(low), count)
        size = 10 ** self.random.uniform(-2, 0.5, shape)
        return np.select(
            [np.isfinite(high - low), np.isfinite(low), np.isfinite(high)],
            [
                low + (high - low) * self.random.uniform(0.02, 0.98, shape),
                low + size * np.maximum(1, abs(low)),
                high - size * np.maximum(1, abs(high)),
            ],
            size * np.where(np.arange(count) // KINDS % 2, self.random.choice([-1, 1], shape), 1),
        )

    def _spread(self, shape: tuple[int, int], width: float) -> np.ndarray:
        return self.random.lognormal(0, width, shape)

    def _just_after_start(self, sample: Sample) -> np.ndarray:
        """Inside the model's domain, even if it starts on the edge."""
        start = np.broadcast_to(self.start, sample.x.shape)
        rate = np.nan_to_num(self._equations.flow(replace(sample, x=start).point)[:-1, 0])
        pace = np.maximum((abs(rate) / abs(sample.x)).max(axis=0), 1 / self.horizon)
        moved = start + rate / pace * self.random.uniform(1e-3, 1e-2, len(pace))
        return np.where(moved == 0, 1e-6 * sample.x, moved)
