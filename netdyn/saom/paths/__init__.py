"""Sample paths: the sequences of ministeps that can lead from one wave to the next."""
