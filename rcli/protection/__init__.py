"""How much protection each constraint gets: its set, its method, and the bound that they give."""
