"""The largest value of a linear function over a ball that `limits` cut."""
