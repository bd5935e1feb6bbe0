"""Blocks and mathematics, rendered as text, LaTeX, HTML, Word or for a notebook."""
