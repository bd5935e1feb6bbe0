"""Mathematics as LaTeX: any symbol name is safe."""

import re
import unicodedata
from functools import cache
from itertools import pairwise

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from codegen.document.blocks import one_line
from codegen.document.term_order import GREEK_NAMES, ordered_factors, ordered_terms

_PRODUCT = PRECEDENCE["Mul"]
SCRIPT_H = "ℋ"
RELATIONS = {"=": "=", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "!=": r"\ne"}

_GREEK = {name: "\\" + name for name in GREEK_NAMES}
_GREEK |= {"lamda": r"\lambda", "Lamda": r"\Lambda"}
_SIGNS = {"−": "-", "≤": r"\le", "≥": r"\ge", "×": r"\times", "→": r"\to", "∞": r"\infty"}
_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\backslash ",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    " ": r"\;",
}


def math_character(character: str) -> str | None:
    """The command for a Greek letter or a mathematical sign, which pdflatex cannot read."""
    if match := re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")
    ):
        return _GREEK.get(match[2].lower() if match[1] == "SMALL" else match[2].title())
    return _SIGNS.get(character)


def _word(word: str) -> str:
    if word in _GREEK:
        return _GREEK[word]
    typeset = ""
    for character in unicodedata.normalize("NFKD", word):
        if character.isascii():
            typeset += _SPECIAL.get(character, character)
        elif command := math_character(character):
            typeset += f"{{{command}}}"
        elif not unicodedata.combining(character):
            typeset += f"[{ord(character):X}]"
    is_word = len(word) > 1 and not re.fullmatch(r"([a-z][+-])?\d+", word)
    return rf"\mathit{{{typeset}}}" if is_word else typeset


@cache
def name_latex(name: str) -> str:
    r"""``beta1``, ``beta_{1}``, ``\beta_1`` and ``β₁`` all give ``\beta_{1}``."""
    if name == SCRIPT_H:
        return r"\mathcal{H}"
    name = re.sub(r"[{}]|\\(?=[A-Za-z])", "", unicodedata.normalize("NFKC", one_line(name)))
    match = re.fullmatch(r"([^_^]+?)(\d*)((?:_[^_^]+)*)(?:\^([^_^]+))?", name)
    if not match:
        return f"{{{_word(name)}}}"
    base, digits, below, above = match.groups()
    if re.fullmatch(r"_[^\W\d_]+\d+", below) and not digits:
        subscript = name_latex(below[1:])
    else:
        subscript = ",".join(_word(part) for part in [digits, *below.split("_")] if part)
    typeset = _word(base) if base.isalnum() else f"{{{_word(base)}}}"
    typeset += f"_{{{subscript}}}" if subscript else ""
    return f"{{{typeset}^{{{_word(above)}}}}}" if above else typeset


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return name_latex(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Add(self, total: sp.Add, order: object = None) -> str:
        first, *rest = (
            rf"\left({self._print(term)}\right)" if term.is_Add else self._print(term)
            for term in ordered_terms(total)
        )
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest)

    def _print_Mul(self, product: sp.Mul) -> str:
        sign, above, below = ordered_factors(product)
        if not below:
            return sign + self._side_by_side(above)
        sides = [self._side_by_side(s) if s[1:] else self._print(s[0]) for s in (above, below)]
        return sign + r"\frac{{{}}}{{{}}}".format(*sides)

    def _side_by_side(self, factors: list[sp.Expr]) -> str:
        parts = [self.parenthesize(factor, _PRODUCT, strict=True) for factor in factors]
        typeset = parts[0]
        for before, part in pairwise(parts):
            words = r"\mathit" in before[:8] + part[:8]
            typeset += (r" \cdot " if part[0].isdigit() else r"\, " if words else " ") + part
        return typeset

    def _print_AppliedUndef(self, call: sp.Function, exp: str | None = None) -> str:
        arguments = ", ".join(map(self._print, call.args))
        inside = rf"\left({arguments}\right)" if r"\frac" in arguments else f"({arguments})"
        return name_latex(call.name) + inside + (f"^{{{exp}}}" if exp else "")

    def _print_Float(self, number: sp.Float) -> str:
        return _number(float(number), 12)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        d = "d" if derivative.variables[0].name == "t" else r"\partial"
        order = "" if derivative.derivative_count == 1 else f"^{{{derivative.derivative_count}}}"
        below = " ".join(f"{d} {self._print(v**n)}" for v, n in derivative.variable_count)
        if derivative.expr.is_Symbol:
            return rf"\frac{{{d}{order} {self._print(derivative.expr)}}}{{{below}}}"
        return rf"\frac{{{d}{order}}}{{{below}}} {self.parenthesize(derivative.expr, _PRODUCT)}"

    def _print_Integral(self, integral: sp.Integral) -> str:
        body = self.parenthesize(integral.function, _PRODUCT, strict=True)
        return rf"{integral_sign(integral)} {body} \, d{self._print(integral.variables[0])}"


def _number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    mantissa = mantissa.replace("inf", r"\infty").replace("nan", r"\mathrm{NaN}")
    return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa


def integral_sign(integral: sp.Integral) -> str:
    _, *ends = integral.limits[0]
    return r"\int_{{{}}}^{{{}}}".format(*map(latex, ends)) if ends else r"\int"


def latex(value: sp.Basic | float) -> str:
    """One formula on one line, with no dollar signs."""
    return _number(value, 7) if isinstance(value, float) else _Printer().doprint(value)
