"""Small random models with a random mix of features, and a direct solution of each that shares no code with rcli.

Every new feature joins in three places: `draw.py` draws it, `case.py` holds it, and `direct.py` gives it its meaning.
"""
