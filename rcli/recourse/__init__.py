"""Free recourse: variables that wait are optimised again once their errors are known."""
