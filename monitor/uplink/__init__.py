"""The monitor's side of MQTT: topics, the session, live values, history and commands."""
