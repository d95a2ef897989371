"""Translates the objects that RSiena's users have saved in R's files."""
