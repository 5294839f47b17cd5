"""Linear inequalities that hold on a cone: a few to start with, those of a dual vector, and those that cut off a point.

A cut says Σ weight·value ≥ 0. The *values* are the rows of the problem, then the shares u of `Squares`, then the
constant 1. Cuts come as `Terms` with a row for each cut and a column for each value.

Each cut is a tangent built from its slope, so it holds however inexact the vector that suggested it.
"""
