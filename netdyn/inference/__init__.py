"""Algorithms that solve moment and likelihood equations. Nothing here knows a model family."""
