"""The calculations, for the whole fleet at once: numpy only, no I/O, no clock."""
