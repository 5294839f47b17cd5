"""From the user's uncertain model down to the paper's, one feature at a time. Start at `chain.py`."""
