"""Two stages over a polytope, solved exactly by column-and-constraint generation (Zeng and Zhao, 2013)."""
