"""The SDPA format."""
