"""Compiled code: arrays in, arrays out, no GIL. `spec` describes the input."""
