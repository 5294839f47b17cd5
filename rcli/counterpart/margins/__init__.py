"""Parts that methods build with: the size s_j of each direction, and each set's dual form of max {s·u : u in it}."""
