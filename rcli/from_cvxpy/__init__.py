"""From a `cvxpy.Problem` to a `Problem` and its parameters' effects. Only a CVXPY problem makes this package load."""
