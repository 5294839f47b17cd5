"""A sidecar applied to a problem: which numbers move, and how much protection each constraint gets."""
