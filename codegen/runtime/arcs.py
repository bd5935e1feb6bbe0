"""Reading switching times and singular intervals off a control that enters linearly."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

_AT_A_BOUND, _TOUCHING = 2e-3, 0.03
# The solver's switches are ramps over a few nodes. A longer stay between the bounds is an arc.
_LONGEST_RAMP = 8
# An arc overshoots where it joins a bound, and has found its level this many nodes in.
_SETTLING = 16
_LOW, _BETWEEN, _HIGH = range(3)


@dataclass(frozen=True)
class Arcs:
    switches: tuple[float, ...]
    singular: tuple[tuple[float, float], ...]


def find_arcs(t: np.ndarray, u: np.ndarray, low: float, high: float, binding: np.ndarray) -> Arcs:
    margin = _AT_A_BOUND * (high - low if np.isfinite(high - low) else np.abs(u).max())
    kinds = np.where(u <= low + margin, _LOW, np.where(u >= high - margin, _HIGH, _BETWEEN))
    for kind, bound in ((_LOW, low), (_HIGH, high)):
        # An arc that only comes near a bound is not on it.
        runs = np.cumsum(kinds != kind)
        touching = runs[(kinds == kind) & (np.abs(u - bound) <= margin * _TOUCHING)]
        kinds[(kinds == kind) & ~np.isin(runs, touching)] = _BETWEEN
    arcs = []
    for kind, group in groupby(range(len(u)), kinds.__getitem__):
        nodes = list(group)
        if kind != _BETWEEN:
            arcs.append((kind, nodes[0], nodes[-1]))
        elif len(nodes) > _LONGEST_RAMP:
            inset = min(len(nodes) // 3, _SETTLING)
            arcs.append((kind, nodes[0] + inset, nodes[-1] - inset))

    # Two stays on one bound with only a blip between them are one arc.
    merged = [(kind, list(same)) for kind, same in groupby(arcs, lambda arc: arc[0])]
    spans = [(kind, same[0][1], same[-1][2]) for kind, same in merged]
    switches = [_jump_time(t, u, one[2], other[1]) for one, other in pairwise(spans)]
    ends = [float(t[0]), *switches, float(t[-1])]
    singular = [
        (ends[i], ends[i + 1])
        for i, (kind, first, last) in enumerate(spans)
        if kind == _BETWEEN and binding[first : last + 1].mean() < 0.5
    ]
    return Arcs(tuple(switches), tuple(singular))


def _jump_time(t: np.ndarray, u: np.ndarray, before: int, after: int) -> float:
    """When a sharp jump between the values at these nodes would have the ramp's area."""
    times, values = t[before : after + 1], u[before : after + 1]
    share = (values - values[-1]) / (values[0] - values[-1])
    area = np.sum(np.diff(times) * (share[1:] + share[:-1]) / 2)
    return float(np.clip(times[0] + area, times[0], times[-1]))
