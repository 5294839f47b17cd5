"""Work that solves a counterpart several times, to make it cheaper or to explain it."""
