"""Test a solution on the user's own model, with the errors put in. docs/architecture.md says what this shares."""
