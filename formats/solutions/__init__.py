"""Solution files, ours and other solvers'."""
