"""Reads Modbus TCP and RTU devices. `source.py` is the place to start."""
