"""How likely a violation is, given the size of the set. See docs/guarantees.md."""
