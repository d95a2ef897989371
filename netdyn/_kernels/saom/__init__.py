"""The kernel of actor-oriented models: forward simulation and sample paths."""
