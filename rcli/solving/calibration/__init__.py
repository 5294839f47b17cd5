"""`--calibrate`: shrink the sets for as long as evidence about the solution supports epsilon."""
