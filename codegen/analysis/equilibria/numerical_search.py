"""Equilibria in numbers: exactly where possible, else by Newton's method from many starts."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import sympy as sp

from codegen.analysis.algebra.evaluation import Array
from codegen.analysis.algebra.expansion import kinks
from codegen.analysis.algebra.time_budget import Budget
from codegen.analysis.equilibria.exact_roots import Point, exact_points
from codegen.analysis.system.rates import System
from codegen.analysis.system.spectrum import null_directions

EXACT = "the exact list of equilibria"
_TOLERANCE = 1e-12  # of a rate, against the flows that make it up
_FARTHEST = 1e12  # times the typical size of a state


def find_points(
    system: System, budget: Budget, absent: Collection[sp.Symbol] = ()
) -> tuple[list[Point], bool]:
    """The equilibria without the ``absent`` states, and whether they are certainly all."""
    found = None
    if system.small and not budget.missed(EXACT):
        found = budget.run(EXACT, exact_points, system, absent)
    complete = found is not None
    if found is None:
        found = _distinct(_search(system, ~system.mask(absent)), by_face=True)
    elif kinks(system.equations, system.rates):
        found = _distinct([point for point in found if settled(system, point.z)], by_face=False)
    return [_nearest_the_start(system, p) if _lone_family(p, found) else p for p in found], complete


def _lone_family(point: Point, found: list[Point]) -> bool:
    """Whether Newton's method, within its classes, has no other family of its size to land on."""
    return point.dimension > 0 and not any(
        other is not point
        and other.dimension == point.dimension
        and (other.present <= point.present).all()
        for other in found
    )


def _nearest_the_start(system: System, family: Point) -> Point:
    """The member that shows a family. Another would give invasion numbers of no interest."""
    count = len(system.rates)
    start = system.point(system.origin[:count] * family.present)
    for free in (start[:count] != 0, family.present):
        (z,) = polish(system, start[None], free[None])
        if (z[:count] >= 0).all() and (
            len(null_directions(system, z, family.present)) == family.dimension
        ):
            return replace(family, z=z)
    return family


def settled(system: System, z: Array) -> Array:
    """Whether each point is an equilibrium, to rounding."""
    count = len(system.rates)
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(system.balance.jacobian(z, range(count)), posinf=0, neginf=0)
        gross = np.abs(slopes * z[..., None, :count]).sum(-1)
        near = (np.abs(z[..., :count]) < _FARTHEST * system.size).all(-1)
        return near & (np.abs(system.balance(z)) <= _TOLERANCE * gross).all(-1)


def newton(system: System, starts: Array, free: Array, positive: bool = False) -> Array:
    """Iterate each row of ``starts``, moving only the states that ``free`` marks.

    With ``positive`` the steps are in logarithms and the rates are taken per head, so that an
    equilibrium with fewer classes present is no root.
    """
    count = len(system.rates)
    z, free = starts.copy(), np.broadcast_to(free, (len(starts), count))
    columns = np.flatnonzero(free.any(0))
    per_head = ~system.mask([total.pivot for total in system.totals])[columns]
    active = np.flatnonzero(free.any(1))
    with np.errstate(all="ignore"):
        for _ in range(50):
            if not len(active):
                break
            x, moves = z[active][:, columns], free[active][:, columns]
            rates = system.balance(z[active])
            scale = np.where(x == 0, system.size, np.abs(x)) * moves
            slopes = system.balance.jacobian(z[active], columns) * scale[:, None, :]
            slopes = np.where(moves[:, None, :], slopes, 0)
            if positive:
                slopes[:, columns, range(len(columns))] -= rates[:, columns] * moves * per_head
            step = -least_squares(slopes, rates) * moves
            if positive:
                step /= np.maximum(1, np.abs(step).max(1, keepdims=True) / 2)
            z[active[:, None], columns] = x * np.exp(step) if positive else x + step * scale
            change = (np.abs(step) * scale / (np.abs(x) + 1e-6 * system.size)).max(1)
            active = active[(change > 1e-13) & np.isfinite(change)]
    return z


def least_squares(matrices: Array, sides: Array) -> Array:
    """Solve each system, with its rows scaled alike. One that is not finite gives NaN."""
    norms = np.abs(matrices).max(-1, keepdims=True)
    sound = np.isfinite(norms).all(-2)
    norms = np.where(norms > 0, norms, np.inf)
    scaled = np.where(sound[..., None], matrices / norms, 0)
    solutions = np.linalg.pinv(scaled, 1e-13) @ (sides[..., None] / norms)
    return np.where(sound, solutions[..., 0], np.nan)


def polish(system: System, starts: Array, free: Array) -> Array:
    """Newton's method, with what tends to zero made zero. A start that fails gives NaN."""
    count = len(system.rates)
    z = newton(system, starts, free)
    failed = ~settled(system, z)
    for tiny in (1e-14, 1e-6):
        x = np.abs(z[:, :count])
        gone = x < tiny * np.maximum(system.size, x.max(1, keepdims=True))
        retry = np.flatnonzero((gone & (x > 0)).any(1))
        snapped = z[retry]
        snapped[:, :count][gone[retry]] = 0
        moved = newton(system, snapped, (free & ~gone)[retry])
        # A multiple root at zero looks settled from a little way off.
        nearby = np.isclose(moved, snapped, rtol=1e-5, atol=0).all(1)
        better = settled(system, moved) & (failed[retry] | nearby)
        z[retry[better]], failed[retry[better]] = moved[better], False
    z[failed] = np.nan
    return z


def _search(system: System, allowed: Array) -> list[Point]:
    count, generator = len(system.rates), np.random.default_rng(0)
    tries = int(np.clip(12_000 // count**2, 4, 240))
    starts = np.tile(system.origin, (tries, 1))
    spread = np.linspace(0, 5, tries)[:, None] * generator.uniform(-1, 1, (tries, count))
    sizes = np.maximum(np.abs(system.origin[:count]), 0.01 * system.size) * 10**spread

    # Start from some of the classes, and add those that they feed.
    faces = generator.random((tries, count)) < generator.random((tries, 1))
    faces[::3], faces[1::6] = True, ~system.mask(system.infected)
    for _ in range(count):
        faces &= allowed
        starts[:, :count] = sizes * faces
        if not (fed := (system.balance(starts)[:, :count] != 0) & allowed & ~faces).any():
            break
        faces |= fed
    found = [polish(system, newton(system, starts, faces, positive=True), faces)]

    starts[:2, :count] = (
        system.origin[:count] * allowed * [[1], [0]] * ~system.mask(system.infected)
    )
    starts[2::2, :count] *= generator.choice([-1, 1], (len(starts[2::2]), count))
    faces[:2] = allowed & ~system.mask(system.infected)
    plain = slice(None if system.small else 2)
    found.append(polish(system, starts[plain], faces[plain]))
    roots = [Point(z, z[:count] != 0) for z in np.vstack(found) if np.isfinite(z).all()]
    classified = (_classified(system, point.z, allowed) for point in _distinct(roots, by_face=True))
    return [point for point in classified if point]


def _classified(system: System, z: Array, allowed: Array) -> Point | None:
    """A singular root is in a family if a step along the null space stays on roots."""
    count = len(system.rates)
    null = null_directions(system, z, allowed)
    if not len(null):
        return Point(z, z[:count] != 0)
    if np.abs(z[:count]).max() > 100 * system.size:  # where exp(-x) is 0 by underflow
        return None
    direction = np.random.default_rng(0).uniform(0.5, 1, len(null)) @ null
    direction = np.where(np.abs(direction) < 1e-9, 0, direction) / np.linalg.norm(direction)
    present = (z[:count] != 0) | (direction != 0)
    moved = np.tile(z, (2, 1))
    moved[:, :count] += 1e-2 * system.size * np.array([direction, -direction])
    distance = np.linalg.norm(polish(system, moved, present) - z, axis=1)
    if (np.abs(distance / system.size - 1e-2) < 5e-3).any():
        return Point(z, present, len(null))
    return Point(z, z[:count] != 0)


def _distinct(points: list[Point], by_face: bool) -> list[Point]:
    """Each point once. With ``by_face``, a family stands for all families within its classes."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda p: (not p.feasible, -p.present.sum())):
        if not any(
            np.allclose(point.z, other.z, rtol=1e-4, atol=0)
            or (
                by_face
                and point.dimension
                and other.dimension
                and (point.present <= other.present).all()
            )
            for other in kept
        ):
            kept.append(point)
    return kept
