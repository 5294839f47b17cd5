"""From the user's model and its errors to the paper's model, in which every uncertain constraint is a row or a cone."""
