"""The machinery of alarms: delays and life cycle. The rules stand with their subjects."""
