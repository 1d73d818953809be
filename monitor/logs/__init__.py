"""Turns users' tables into readings."""
