"""What the kernels of all families share: memory, graphs, random numbers and callbacks."""
