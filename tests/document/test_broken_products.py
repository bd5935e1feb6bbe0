import sympy as sp

from codegen.document.blocks import Equation
from codegen.document.displays import aligned_lines


def test_a_product_that_goes_on_in_the_next_line_keeps_its_sign():
    """Without it, a + b at the end of a line would read as complete."""
    first, second = (sum(sp.symbols(f"{letter}:9")) for letter in "xy")
    a, b = sp.symbols("a b")
    lines = aligned_lines([Equation(sp.Symbol("z"), a + b * first * second)], 40)
    assert any(line.startswith(r"&\qquad {} \times") for line in lines)
    assert not any(line.startswith(r"&\qquad {} \left(") or "\0" in line for line in lines)
