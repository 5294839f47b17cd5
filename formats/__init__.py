"""Optimization problems in MPS, LP, CBF and SDPA files: one model, a reader and a writer each, and exact rewrites.

This package knows nothing of uncertainty. Start at `formats.registry` and `formats.problem`.
"""
