"""Check what a solver claims. docs/explanation/solvers.md states the tests."""
