"""A Model as SBML, and as the text of a spec."""
