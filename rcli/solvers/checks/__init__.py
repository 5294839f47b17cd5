"""Check what a solver claims. docs/solvers.md states the tests."""
