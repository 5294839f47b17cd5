"""Compare exports of one model: pair their rows and variables, and find the numbers that differ."""
