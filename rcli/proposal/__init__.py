"""Propose a sidecar from the model alone, without solving it."""
