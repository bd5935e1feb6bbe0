"""From a model to the conditions of Pontryagin's principle."""
