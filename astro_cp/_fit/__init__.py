"""How a group is fitted: starts, optimiser, choice of model, checks and the result."""
