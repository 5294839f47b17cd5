"""Robust LPs by cutting planes, with no counterpart."""
