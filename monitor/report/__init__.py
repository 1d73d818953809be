"""Findings in plain words, charts, and the page that holds them."""
