"""Job lists: reading them, running each job in a process of its own, and keeping the results."""
