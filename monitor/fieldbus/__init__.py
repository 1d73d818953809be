"""Reads the plant's devices and gives values in the core's units. It never writes to them."""
