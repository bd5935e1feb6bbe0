"""A file becomes a Network in sympy, and that becomes a Model."""
