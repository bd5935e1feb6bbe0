"""Documents and figures: what a person reads."""
