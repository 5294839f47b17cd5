"""Exact reformulations that fit a problem to a format or a solver.

One that adds or moves variables returns a `Rewritten`, which holds the way back. One that returns a bare
`Problem` leaves the variables where they are. `rewritten.chain` takes both.
"""
