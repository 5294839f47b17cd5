"""One HTML page for the person who must approve a plan."""
