"""What each gearbox's own past says of its future: forecasts, load capacity, failing cooling."""

from monitor.core.learning.learner import Learned, Learner

__all__ = ["Learned", "Learner"]
