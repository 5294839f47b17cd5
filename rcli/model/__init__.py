"""The uncertain model: what the user means, with nothing of how it is solved."""
