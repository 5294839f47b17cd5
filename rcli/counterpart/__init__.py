"""The paper: each constraint's form, the size of its set, its bound, and the problem that they give.

Start at `robust.py`.
"""
