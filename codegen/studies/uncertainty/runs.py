"""Run samples of the parameters through the batch kernels, a bounded number at a time."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from codegen.runtime.model import CompiledModel
from codegen.runtime.results import Batch
from codegen.runtime.status import Status
from codegen.studies.outputs.batches import Array, Meter
from codegen.studies.uncertainty.bands import LEVELS, Quantiles

_MANY_CURVES = 50
_TRAJECTORY_VALUES = 1_000_000  # 8 MB at a time


@dataclass
class Runner:
    """``names`` are the columns of the samples, and ``options`` go to each batch."""

    compiled: CompiledModel
    meter: Meter
    names: Sequence[str]
    fixed: Mapping[str, float]
    optimal: bool
    options: Mapping[str, Any]
    r0: Callable[[Mapping[str, Any]], Array] | None
    failures: Counter[Status] = field(default_factory=Counter)
    disputed: int = 0

    @property
    def free_time(self) -> bool:
        return self.optimal and self.compiled._layout.free_time

    def outputs(self, samples: Array) -> dict[str, Array]:
        """Each output for each sample; NaN where the run failed."""
        return self._r0(samples) | self.meter.read(self._batch(samples))

    def outputs_and_bands(
        self, samples: Array, start: float
    ) -> tuple[dict[str, Array], Array, dict[str, Array]]:
        """The outputs, the times of the bands, and the quantiles of each curve at those times.

        With a free final time, a time is a share of each sample's own.
        """
        curves = [*self.compiled.states, *(self.compiled.controls if self.optimal else ())]
        points = 201 if len(curves) <= _MANY_CURVES else 101
        first, last = (0.0, 1.0) if self.free_time else (start, self.compiled._layout.horizon[1])
        times, quantiles = np.linspace(first, last, points), Quantiles(len(curves) * points)
        ends, size = [], max(_TRAJECTORY_VALUES // (len(curves) * points), 8)
        for done in range(0, len(samples), size):
            batch = self._batch(samples[done : done + size], times=points)
            if batch.converged.any():
                quantiles.add(np.hstack([batch[name][batch.converged] for name in curves]))
            ends.append(self.meter.read(batch))
            del batch
        outputs = {name: np.concatenate([chunk[name] for chunk in ends]) for name in ends[0]}
        bands = quantiles.result().reshape(len(LEVELS), len(curves), points).swapaxes(0, 1)
        return self._r0(samples) | outputs, times, dict(zip(curves, bands, strict=True))

    def _columns(self, samples: Array) -> dict[str, Array]:
        return dict(zip(self.names, samples.T, strict=True))

    def _r0(self, samples: Array) -> dict[str, Array]:
        if self.r0 is None:
            return {}
        values = {**self.fixed, **self._columns(samples)}
        return {"R0": np.broadcast_to(self.r0(values), len(samples))}

    def _batch(self, samples: Array, **rows: Any) -> Batch:
        batch = self.meter.run(self._columns(samples), **rows, **self.options)
        self.failures.update(batch.status[~batch.converged])
        self.disputed += int(batch.starts_disagree.sum())
        return batch
