"""Every accuracy figure of docs/forecast.md."""
