"""Reading and writing SBML. Only this folder needs python-libsbml, which is an extra."""
