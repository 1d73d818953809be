"""Least squares, for every gearbox at once."""

import numpy as np

from monitor.core.arrays import Floats

TINY = 1e-9


def moments(rows: Floats, weight: Floats) -> Floats:
    """Weighted sums of products: (row, gearbox, term) → (gearbox, term, term)."""
    by_gearbox = rows.transpose(1, 0, 2)
    return (by_gearbox.transpose(0, 2, 1) * weight.T[:, None]) @ by_gearbox


def apply(terms: Floats, coefficients: Floats) -> Floats:
    """(row, gearbox, term) × (gearbox, term, target) → (row, gearbox, target)."""
    return (terms.transpose(1, 0, 2) @ coefficients).transpose(1, 0, 2)


def variances(sums: Floats) -> Floats:
    """Of each term in `moments` that start with a constant 1.

    A term that hardly varies counts as varying by 3 %, so that its noise explains nothing.
    """
    count = np.maximum(sums[:, :1, 0], TINY)
    square = np.einsum("gtt->gt", sums) / count
    variance: Floats = np.maximum(square - (sums[:, 0] / count) ** 2, 1e-3 * square)
    variance[:, 0] = 0
    return variance


def ridge(sums: Floats, penalties: Floats) -> Floats:
    """Coefficients from the `moments` of terms and then targets, given a penalty for each term."""
    terms = penalties.shape[1]
    normal = sums[:, :terms, :terms].copy()
    np.einsum("gtt->gt", normal)[:] += penalties + TINY
    return np.linalg.solve(normal, sums[:, :terms, terms:]).astype(np.float64, copy=False)
