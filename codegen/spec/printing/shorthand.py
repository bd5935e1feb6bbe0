"""The names in which a model's formulas are printed: its definitions, or else ones found here."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from codegen.document.abbreviations import Abbreviations, size
from codegen.document.blocks import Document, Equation, Equations
from codegen.document.displays import fits_whole, matrix_equations
from codegen.spec.definitions import in_order_of_use, written_out
from codegen.spec.notation import fresh_symbols
from codegen.spec.printing import recurring

if TYPE_CHECKING:
    from codegen.spec.model import Model

# Groups of rates cost the reader a look elsewhere, so they are used only in a formula that is
# longer than this, and only if they leave at most this share of it.
_SHORT_ENOUGH, _WORTH_NAMING = 9, 0.85
_SHARE_OF_MEANING = 0.4  # that is charged to one formula, since others will use the name too


class Shorthand:
    """``held`` replaces controls by numbers throughout, as an analysis does.

    ``given`` has the spec's definitions, and ``names`` those and any that were found.
    """

    def __init__(self, model: Model, held: Mapping[sp.Symbol, Any] | None = None) -> None:
        self.model = model = model.as_written
        self._held = {u: sp.S(x if x % 1 else int(x)) for u, x in (held or {}).items()}
        self._found = Abbreviations({})
        given = self.of(model.definitions)
        self.names = self.given = Abbreviations(
            {name: given[name] for name in in_order_of_use(given)}, model.states
        )
        if not any(self.names.in_full(name).has(*model.states) for name in given):
            self._find_names()
        self.dynamics: dict[sp.Symbol, sp.Expr] = self.of(model.dynamics)

    def of(self, field: Any) -> Any:
        """A field of the model as written, in these names."""
        if isinstance(field, Mapping):
            return {key: self.of(item) for key, item in field.items()}
        if isinstance(field, tuple):
            return tuple(map(self.of, field))
        return None if field is None else self._found.shorten(written_out(field, self._held))

    @cached_property
    def groups(self) -> dict[sp.Symbol, sp.Expr]:
        """``k_I`` for the sum of the constant rates at which ``I`` is left, and so on."""
        parameters = self.model.parameters.keys()
        steady = [
            n for n in self.names.meanings if self.names.in_full(n).free_symbols <= parameters
        ]
        rates = recurring.exit_rates(self.dynamics, {*parameters, *steady})
        # A letter that the model uses bare is avoided too: k*k_S*k_T is hard to read.
        _, *names = fresh_symbols(self.model, ["k", "K", "q"], ["", *(f"_{x}" for x in rates)])
        return dict(zip(names, rates.values(), strict=True))

    @cached_property
    def with_groups(self) -> Abbreviations:
        return Abbreviations(self.names.meanings | self.groups, self.model.states)

    def shorten(self, *formulas: sp.Basic) -> list[sp.Basic]:
        """Equal formulas, with the groups of rates named too where that pays."""
        plain = [self.names.shorten(formula) for formula in formulas]
        if max(map(size, plain), default=0) <= _SHORT_ENOUGH:
            return plain
        grouped = [self.with_groups.shorten(formula) for formula in plain]
        used = sp.Tuple(*grouped).free_symbols & self.groups.keys()
        explaining = _SHARE_OF_MEANING * sum(size(self.groups[name]) for name in used)
        pays = sum(map(size, grouped)) + explaining <= _WORTH_NAMING * sum(map(size, plain))
        return grouped if pays else plain

    def equations(self, rows: Sequence[Equation], label: str = "") -> Document:
        """The rows shortened, and then the meaning of any name that is new to the document."""
        sides = [side for row in rows for side in (row.left, row.right)]
        short: Iterator[sp.Basic] = iter(
            self.shorten(*(side for side in sides if isinstance(side, sp.Basic)))
        )
        short = map(self.names.in_own_order, short)
        sides = [next(short) if isinstance(side, sp.Basic) else side for side in sides]
        shown = map(Equation, sides[::2], sides[1::2], (row.relation for row in rows))
        return [Equations(list(shown), label), self.with_groups.where(*sides)]

    def matrix(self, name: str, entries: sp.MatrixBase) -> Document:
        """As ``equations``, for ``name = entries``."""
        (short,) = self.shorten(sp.Tuple(*entries))
        matrix = sp.ImmutableMatrix(*entries.shape, list(short))
        if not fits_whole(matrix):
            matrix = self.with_groups.shorten(matrix)
        return [matrix_equations(name, matrix), self.with_groups.where(matrix)]

    def _find_names(self) -> None:
        model = self.model
        totals = recurring.totals(self.of(model.dynamics))
        self._name(totals, ["N", "M", "P"], [_family(total) for total in totals])
        forces = recurring.forces(self.of(model.dynamics), self._found.meanings)
        self._name(list(forces), ["f", "Gamma"], [_family(state) for state in forces.values()])
        moving = [*model.states, *self._found.meanings]
        self._name(recurring.other_sums(self.of(model.dynamics), moving), ["g", "h"])

    def _name(self, parts: list[sp.Expr], stems: list[str], tags: Sequence[str] = ()) -> None:
        parts = list(dict.fromkeys(parts))
        if not all(tags) or len(set(tags)) < len(parts):
            tags = [str(number) for number in range(1, len(parts) + 1)]
        suffixes = [""] if len(parts) == 1 else [f"_{tag}" for tag in tags]
        names = fresh_symbols(self.model, stems, suffixes)
        # One part may hold another, which must then come first.
        inner = dict(zip(parts, names, strict=False))
        found = self._found.meanings | {
            name: part.func(*(term.xreplace(inner) for term in part.args))
            for part, name in inner.items()
        }
        found = {name: found[name] for name in in_order_of_use(found)}
        self._found = Abbreviations(found)
        self.names = Abbreviations(self.names.meanings | found, self.model.states)


def _family(total: sp.Expr) -> str:
    """The h of Sh + Ih + Rh; nothing if the states share no ending."""
    endings = {re.sub(r"[_{}]", "", state.name[1:]) for state in sp.Add.make_args(total)}
    return endings.pop() if len(endings) == 1 else ""
