"""Test a solution on the original constraints. Nothing here uses the counterpart."""
