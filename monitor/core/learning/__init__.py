"""What each gearbox's own past says of its future: forecasts, load capacity, failing cooling."""
