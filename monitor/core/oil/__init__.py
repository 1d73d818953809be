"""The oil: its life, its viscosity and its flow."""
