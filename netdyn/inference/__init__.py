"""Solving moment equations by simulation. Nothing here knows a model family."""
