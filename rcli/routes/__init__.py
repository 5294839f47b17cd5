"""Quick ways to the optimum of a counterpart."""
