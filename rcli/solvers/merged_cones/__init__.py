"""Many small second-order cones as one cone of QICS."""
