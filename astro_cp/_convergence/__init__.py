"""The convergent point search of Galli et al. 2012 and its two predecessors."""
