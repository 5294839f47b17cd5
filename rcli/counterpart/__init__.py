"""The robust problem, and its report."""
