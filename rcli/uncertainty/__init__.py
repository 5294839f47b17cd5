"""A sidecar applied to a problem: the errors, and the numbers of the user's model that they move."""
