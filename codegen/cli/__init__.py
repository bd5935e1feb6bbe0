"""Argument parsing and terminal output; no mathematics."""
