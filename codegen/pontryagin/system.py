"""The optimality system of a model, as the routines that a solver calls."""

from dataclasses import dataclass

from codegen.pontryagin.calculus import PIECEWISE_CONSTANT, gradient, tangents
from codegen.pontryagin.graph import Level, Node, bits, needed_for
from codegen.pontryagin.problem import Problem, Routine, named
from codegen.pontryagin.second_order import second_order_routines
from codegen.spec.model import Model

_KINKED = {"absolute", "minimum", "maximum", *PIECEWISE_CONSTANT}


@dataclass(frozen=True)
class OptimalitySystem:
    """Pontryagin's conditions for a minimum. A maximised cost has been negated."""

    problem: Problem
    routines: tuple[Routine, ...]
    linear_controls: tuple[bool, ...]
    quadratic: bool
    """Whether H is at most quadratic in each control, so that one Newton step is the law."""
    second_order: bool
    """Whether the first-order sweep cannot solve it, and the Newton sweep must."""


def optimality_system(model: Model) -> OptimalitySystem:
    """Differentiate a model to its adjoints, transversality conditions and control laws."""
    problem = Problem(model)
    graph, x, u, names = problem.graph, problem.x, problem.u, problem.state_names
    costate = graph.inputs(Level.COSTATE, len(x))
    weight = graph.input(Level.CONTROL)

    slopes = gradient(graph, problem.flow, (*costate, weight), (*x, *u))
    by_state, by_control = slopes[: len(x)], slopes[len(x) :]
    curvature = [
        tangents(graph, [slope], {control: graph.one})[0]
        for slope, control in zip(by_control, u, strict=True)
    ]
    transversality = gradient(graph, [problem.terminal_cost], [graph.one], x)

    point = {"t": problem.t, "middle": problem.middle, "x": x, "u": u}
    routines = (
        Routine(
            "dynamics",
            "The rate of each state, then the running cost.",
            point,
            {"rate": named(problem.flow, [*(f"d {name}/dt" for name in names), "running cost"])},
        ),
        Routine(
            "adjoint",
            "Derivatives of H = weight * running cost + costate . dynamics.",
            {**point, "costate": costate, "weight": weight},
            {
                "by_state": named(by_state, (f"dH/d {name}" for name in names)),
                "by_control": named(by_control, (f"dH/d {name}" for name in model.controls)),
                "curvature": named(curvature, (f"d2H/d {name}2" for name in model.controls)),
            },
        ),
        Routine(
            "terminal",
            "The terminal cost, and the costates at the end.",
            {"t": problem.t, "x": x},
            {
                "cost": named([problem.terminal_cost], ["terminal cost"]),
                "costate": named(transversality, (f"costate of {name}" for name in names)),
            },
        ),
    )

    kinked = [_has_kink(problem.flow, control) for control in u]
    linear = tuple(c is graph.zero and not kink for c, kink in zip(curvature, kinked, strict=True))
    second_order = any(linear) or problem.constrained
    return OptimalitySystem(
        problem=problem,
        routines=routines + (second_order_routines(problem) if second_order else ()),
        linear_controls=linear,
        quadratic=not any(kinked)
        and not any(c.reads & control.reads for c, control in zip(curvature, u, strict=True)),
        second_order=second_order,
    )


def _has_kink(outputs: tuple[Node, ...], control: Node) -> bool:
    return any(node.operation in _KINKED for node in needed_for(outputs, bits([control])))
