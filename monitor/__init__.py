"""gearmon: a condition monitor for industrial gearboxes."""
