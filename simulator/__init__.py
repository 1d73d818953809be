"""A simulated plant behind a Modbus server. It shares no code with the monitor."""
