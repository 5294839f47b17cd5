"""The sidecar and the files that it names, read without looking at any problem."""
