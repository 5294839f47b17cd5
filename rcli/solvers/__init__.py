"""Solve a problem, and believe the answer only after checking it."""
