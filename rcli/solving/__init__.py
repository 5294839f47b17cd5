"""Solve an uncertain model. Start at `solve.py`."""
