"""A model's functions and parameters, bound to a panel and simulated."""
