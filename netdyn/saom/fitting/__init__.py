"""Estimation by moments, by maximum likelihood and from the posterior."""
