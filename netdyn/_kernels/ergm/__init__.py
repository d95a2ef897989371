"""The kernel of ERGMs: Markov chains on graphs."""
