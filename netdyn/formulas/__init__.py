"""From an effect's formula to a program for the kernel. `docs/architecture.md` gives the method."""
