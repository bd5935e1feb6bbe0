"""Studies that take many solves: strategies, cost-effectiveness and uncertainty."""

from codegen.studies.propagation import uncertainty
from codegen.studies.ranking import rank_strategies
from codegen.studies.strategies import compare

__all__ = ["compare", "rank_strategies", "uncertainty"]
