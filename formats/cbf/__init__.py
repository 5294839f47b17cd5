"""The CBF format."""
