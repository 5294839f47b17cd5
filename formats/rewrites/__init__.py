"""Exact reformulations that fit a problem to a format or a solver.

Each keeps the problem's variables first and in order, so the way back is to cut the solution short.
"""
