"""Play several plans against the same samples of the errors."""
