"""Match a sidecar to a problem, which gives an `UncertainModel`. Start at `resolve.py`."""
