"""Sums over a sliding span of time, in constant memory at any sample rate."""

import numpy as np

from monitor.core.arrays import Floats, previous, running_total


class Window:
    """Keeps the running totals at one checkpoint per bucket, and interpolates between them.

    >>> minute = Window(60.0, quantities=1, gearboxes=1)
    >>> minute.add(np.full(3, 30.0), np.array([[1.0], [2.0], [4.0]])).ravel()
    array([1., 3., 6.])
    """

    def __init__(self, span_s: float, quantities: int, gearboxes: int, buckets: int = 60) -> None:
        self.span_s = span_s
        self._bucket_s = span_s / buckets
        self._grid_s = np.linspace(-span_s, 0.0, buckets + 1)
        self._times_s: Floats = self._grid_s
        self._totals: Floats = np.zeros((buckets + 1, quantities, gearboxes))
        self._now_s: Floats = np.zeros(())
        self._total: Floats = np.zeros((quantities, gearboxes))

    def add(self, step_s: Floats, *increments: Floats) -> Floats:
        """Each quantity's sum over the span that ends with each row: (quantity, row, gearbox)."""
        if len(step_s) == 1 and (sums := self._add_poll(step_s.item(), increments)) is not None:
            return sums
        now_s = running_total(self._now_s, step_s)
        totals = running_total(self._total, np.stack(increments, axis=1))
        opens = now_s // self._bucket_s > previous(self._now_s, now_s) // self._bucket_s
        has_opened = opens.any()
        if has_opened:
            # One before each long step too, or what came before a gap would be spread over it.
            kept = np.append(False, opens) | np.append(step_s > self._bucket_s, False)
            self._times_s = np.append(self._times_s, np.append(self._now_s, now_s)[kept])
            self._totals = np.vstack([self._totals, np.vstack([[self._total], totals])[kept]])
        self._now_s, self._total = now_s[-1], totals[-1]
        sums = np.maximum(totals - self._total_at(now_s - self.span_s), 0.0)
        if has_opened:
            self._drop_old()
        return sums.swapaxes(0, 1)

    def forget(self, slot: int) -> None:
        self._totals[..., slot] = self._total[..., slot]

    def snapshot(self) -> Floats:
        """(gearbox, quantity, bucket edge): the totals, counted back from now."""
        totals = self._total_at(self._now_s + self._grid_s[:-1]) - self._total
        return totals.transpose(2, 1, 0)

    def restore(self, slot: int, saved: Floats | None, age_s: float) -> None:
        """Only before the first `add`. Nothing is known of the `age_s` since the snapshot."""
        if saved is not None and saved.T.shape == self._totals[:-1, :, slot].shape:
            for quantity, totals in enumerate(saved):
                self._totals[:, quantity, slot] = np.interp(
                    self._grid_s + age_s, self._grid_s, np.append(totals, 0.0)
                )

    def _add_poll(self, step_s: float, increments: tuple[Floats, ...]) -> Floats | None:
        """`add` for one row within a bucket, in a quarter of the numpy calls. Else None."""
        before_s = self._now_s.item()
        now_s = before_s + step_s
        if now_s // self._bucket_s > before_s // self._bucket_s:
            return None
        self._now_s, self._total = np.array(now_s), self._total + np.concatenate(increments)
        begun_s = now_s - self.span_s
        after = int(self._times_s[1:-1].searchsorted(begun_s, side="right")) + 1
        start_s, end_s = self._times_s[after - 1 : after + 1].tolist()
        share = min((begun_s - start_s) / (end_s - start_s), 1.0)
        earlier = self._totals[after - 1]
        then = earlier + share * (self._totals[after] - earlier)
        sums: Floats = np.maximum(self._total - then, 0.0)
        return sums[:, np.newaxis]

    def _total_at(self, time_s: Floats) -> Floats:
        after = self._times_s[1:-1].searchsorted(time_s, side="right") + 1
        start_s = self._times_s[after - 1]
        share = np.minimum((time_s - start_s) / (self._times_s[after] - start_s), 1.0)
        earlier = self._totals[after - 1]
        totals: Floats = earlier + share[:, None, None] * (self._totals[after] - earlier)
        return totals

    def _drop_old(self) -> None:
        first = max(int(self._times_s.searchsorted(self._now_s - self.span_s, "right")) - 1, 0)
        # Counting from the oldest checkpoint keeps the totals small, and so exact, for years.
        base = self._totals[first]
        self._times_s, self._totals = self._times_s[first:], self._totals[first:] - base
        self._total = self._total - base
