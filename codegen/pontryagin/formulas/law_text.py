"""The law of each control written out for a reader."""

import math

import sympy as sp

from codegen.document.blocks import (
    Document,
    Equation,
    Equations,
    Heading,
    Inline,
    Paragraph,
    Proposition,
    listed,
)
from codegen.pontryagin.formulas.calculus import multiplied_out, symbols_in
from codegen.pontryagin.formulas.conditions import Conditions
from codegen.pontryagin.formulas.control_laws import (
    Law,
    Shape,
    bang_bang,
    has_good_curvature,
    stretch,
)
from codegen.pontryagin.formulas.references import BOURDIN_TRELAT
from codegen.spec.notation import fresh_symbols


class LawWriter:
    def __init__(self, conditions: Conditions, hamiltonian: sp.Symbol) -> None:
        self.conditions, self.H = conditions, hamiltonian
        self.short, self.laws = conditions.in_names.short, conditions.in_names.laws
        self.model = conditions.model.as_written
        self.best = "greatest" if self.model.maximize else "least"
        self.good_shape, self.bad_shape = ("convex", "concave")[:: conditions.sense]

    def document(self) -> Document:
        model, laws = self.model, self.laws
        usual = [u for u, law in laws.items() if law.shape is Shape.CONVEX and u not in model.hold]
        blocks: Document = [Heading("Control laws", 2), *self.usual(usual)]
        if coupled := [u for u, law in laws.items() if symbols_in(law.slope) & laws.keys() - {u}]:
            together = " are coupled: each law holds the others, and they must be solved together."
            blocks.append(Paragraph(("The controls ", *listed(coupled), together)))
        for u in (u for u in laws if u not in usual):
            label = model.labels.get(u)
            blocks.append(Heading(("Control ", u, f": {label}" if label else ""), 3))
            if u in model.hold:
                blocks += self.held(u, laws[u])
            else:
                blocks += (self.linear if laws[u].shape is Shape.LINEAR else self.odd)(u, laws[u])
        return blocks

    def usual(self, controls: list[sp.Symbol]) -> Document:
        """Those in which H has one stationary point, and the right curvature or an unknown one."""
        if not controls:
            return []
        laws = {u: self.laws[u] for u in controls}
        slopes = {u: self.named(law.slope) for u, law in laws.items()}
        several = len(controls) > 1
        formulas: Document = [
            Equations([_optimum(u, self.named(law.best)) for u, law in laws.items()])
        ]
        if doubts := self.curvatures(laws):
            formulas += [
                Paragraph(("wherever ", self.H, f" is {self.good_shape}, that is,")),
                doubts,
            ]
        each = "each of these controls" if several else controls[0]
        bounded = any(end is not None for u in controls for end in self.model.controls[u])
        clip = ", or at the nearer bound if that root is out of range." if bounded else "."
        proof: Document = [
            Paragraph(
                (
                    "At almost every time, the controls make ", self.H, f" {self.best} within "
                    f"their bounds. Its derivative{'s are' if several else ' is'}",
                )
            ),
            Equations([Equation(sp.Derivative(self.H, u), slope) for u, slope in slopes.items()]),
            Paragraph(
                (
                    "Where " if doubts else "Since ", self.H, f" is {self.good_shape} in ", each,
                    f", it is {self.best} at the root of that derivative{clip}",
                )
            ),
        ]  # fmt: skip
        verb = " satisfy" if several else " satisfies"
        claim = (f"Along an optimal solution, the control{'s' * several} ", *listed(controls), verb)
        return [Proposition(claim, proof, formulas, "laws")]

    def named(self, formula: sp.Expr) -> sp.Expr:
        """With the derivatives of H that the adjoint equations have named."""
        names = {}
        for name, meaning in self.conditions.in_names.adjoint_equations.shared.items():
            for total in formula.atoms(sp.Add):
                if total.free_symbols == meaning.free_symbols:
                    for sign in (1, -1):
                        if sp.Add(*multiplied_out(total - sign * meaning)) == 0:
                            names[total] = sign * name
        return _replaced(formula, names)

    def curvatures(self, laws: dict[sp.Symbol, Law]) -> Equations | None:
        relation = "<" if self.model.maximize else ">"
        doubtful = (law for u, law in laws.items() if not has_good_curvature(self.model, law, u))
        rows = [Equation(law.curvature, sp.S.Zero, relation) for law in doubtful]
        return Equations(rows) if rows else None

    def odd(self, u: sp.Symbol, law: Law) -> Document:
        if law.shape is Shape.ABSENT:
            return [Paragraph((self.H, " does not change with ", u, ", so no law fixes it."))]
        slope: Document = [
            Paragraph(("At each time ", u, " makes ", self.H, f" {self.best}. The derivative is")),
            Equations([Equation(sp.Derivative(self.H, u), law.slope)]),
        ]
        if law.shape is Shape.IMPLICIT:
            where = "The optimum is at a root of this, at a kink or at a bound: whichever makes "
            found = f" {self.best}. No closed form was found; the solver finds it numerically."
            return [*slope, Paragraph((where, self.H, found))]
        shape = (self.H, f" is {self.bad_shape} in ", u, " at the default parameters, so its ")
        if law.best is None:
            missing = "optimum is at an end of the range. Without a finite end it has none."
            return [*slope, Paragraph((*shape, missing))]
        at_bound = Paragraph((*shape, "optimum is at a bound:"))
        return [*slope, at_bound, Equations([_optimum(u, law.best)])]

    def held(self, u: sp.Symbol, law: Law) -> Document:
        model, (switch,) = self.model, fresh_symbols(self.model, ["sigma", "phi"], [f"_{u.name}"])
        _, first, last = stretch(model, u)
        span: tuple[Inline, ...] = (" is one constant, so it cannot make ",)
        if math.isfinite(model.hold[u]):
            length = (model.hold[u], f" {model.time_unit}".rstrip())
            span = (
                " is constant on each stretch from ",
                first,
                " to ",
                last,
                ", of length ",
                *length,
            )
            span += (" (the last may be shorter), so it cannot make ",)
        low, high = ("negative", "positive")[:: self.conditions.sense]
        blocks: Document = [
            Paragraph(
                (
                    "The control ", u, *span, self.H, f" {self.best} at every time. By ",
                    BOURDIN_TRELAT, ", its place is taken by a condition on the integral of ",
                    sp.Derivative(self.H, u), ",",
                )
            ),
            Equations([Equation(switch, law.slope)]),
            Paragraph(
                (
                    "This is zero if ", u, f" is between its bounds, not {low} if it is at the "
                    f"lower one, and not {high} if it is at the upper one.",
                    " Hence" * (law.shape is Shape.CONVEX),
                )
            ),
        ]  # fmt: skip
        if law.shape is Shape.CONVEX:
            blocks.append(Equations([_optimum(u, law.best)]))
            if doubts := self.curvatures({u: law}):
                blocks += [Paragraph("provided that"), doubts]
        return blocks

    def linear(self, u: sp.Symbol, law: Law) -> Document:
        (switch,) = fresh_symbols(self.model, ["sigma", "phi"], [f"_{u.name}"])
        blocks: Document = [
            Paragraph(("The Hamiltonian is linear in ", u, ", with the switching function")),
            Equations([Equation(switch, law.slope)]),
            Paragraph("The control is bang-bang, unless this stays zero along a singular arc:"),
            Equations([_optimum(u, bang_bang(self.model, switch, u))]),
        ]
        arc = self.conditions.singular_arcs.get(u)
        if arc is None:
            return [*blocks, Paragraph("No singular law was found in closed form.")]
        time = self.model.time
        vanishing = [
            Equation(sp.Derivative(switch, (time, order)), formula)
            for order, formula in enumerate(arc.vanishing[1:], 1)
        ]
        provisos = [
            *(["the other controls constant"] if len(self.model.controls) > 1 else []),
            *(["no path constraint active"] if self.model.path_constraints else []),
        ]
        proviso = f", with {' and '.join(provisos)}," if provisos else ""
        return [
            *blocks,
            Paragraph(f"On a singular arc{proviso} the following is zero too:"),
            *self.short.equations(vanishing),
            Paragraph("The next derivative holds the control, and gives the singular law"),
            *self.short.equations([Equation(u, arc.law)]),
            Paragraph("Such an arc can be optimal only under the Legendre-Clebsch condition"),
            *self.short.equations([Equation.of(self.conditions.legendre_clebsch[u])]),
        ]


def _replaced(formula: sp.Expr, names: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The bounds round a law stay as they are written."""
    if isinstance(formula, sp.Min | sp.Max):
        return formula.func(*(_replaced(part, names) for part in formula.args), evaluate=False)
    return formula.xreplace(names)


def _optimum(u: sp.Symbol, best: sp.Expr) -> Equation:
    return Equation(sp.Symbol(f"{u.name}^*"), best)
