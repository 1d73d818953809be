"""Reads users' recorded logs, replays them through the core, and reports on them."""
