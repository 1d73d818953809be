"""SQLite: counters, alarms, service records, trends, and the history not yet confirmed."""

from monitor.store.backup import BackupRecord
from monitor.store.ledger import Commit, Saved
from monitor.store.outbox import OutgoingBatch
from monitor.store.store import Store
from monitor.store.trends import TREND_FIELDS, Trend

__all__ = ["TREND_FIELDS", "BackupRecord", "Commit", "OutgoingBatch", "Saved", "Store", "Trend"]
