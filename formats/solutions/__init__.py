"""Solution files, ours and other solvers'. Start at `files`.

Each reader returns None for a text that isn't its kind, and refuses one that is but holds no solution.
"""
