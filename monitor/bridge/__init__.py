"""Carries history from MQTT into InfluxDB, and confirms it. Keeps nothing on disk."""
