"""Runs a recorded log through the core, and keeps what came of it."""
