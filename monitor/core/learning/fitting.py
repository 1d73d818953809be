"""Fading means and least squares, for every gearbox at once."""

import numpy as np

from monitor.core.arrays import Floats

TINY = 1e-9


def fade(before: Floats, kept: Floats, added: Floats) -> Floats:
    """`value = kept × value + added` in every row, in log₂(rows) passes.

    >>> fade(np.array(8.0), np.full(3, 0.5), np.array([0.0, 1.0, 0.0]))
    array([4. , 3. , 1.5])
    """
    values, kept = added.copy(), kept.copy()
    values[0] += kept[0] * before
    reach = 1
    while reach < len(values):
        values[reach:] += kept[reach:] * values[:-reach]
        kept[reach:] *= kept[:-reach]
        reach *= 2
    return values


def moments(rows: Floats, weight: Floats) -> Floats:
    """Weighted sums of products: (row, gearbox, term) → (gearbox, term, term)."""
    by_gearbox = rows.transpose(1, 0, 2)
    return (by_gearbox.transpose(0, 2, 1) * weight.T[:, None]) @ by_gearbox


def apply(terms: Floats, coefficients: Floats) -> Floats:
    """(row, gearbox, term) × (gearbox, term, target) → (row, gearbox, target)."""
    return (terms.transpose(1, 0, 2) @ coefficients).transpose(1, 0, 2)


def ridge(sums: Floats, terms: int, prior_rows: float) -> Floats:
    """Coefficients from the `moments` of a constant 1, further terms, and then the targets.

    Each term is held back as if `prior_rows` rows had shown it to have no effect, so its unit does
    not matter. One that hardly varies counts as varying by 1 %: its noise explains nothing.
    """
    normal = sums[:, :terms, :terms].copy()
    count = np.maximum(normal[:, :1, 0], TINY)
    diagonal = np.einsum("gtt->gt", normal)
    square = diagonal / count
    variance = np.maximum(square - (normal[:, 0] / count) ** 2, 1e-4 * square)
    variance[:, 0] = 0
    diagonal += prior_rows * variance + TINY
    return np.linalg.solve(normal, sums[:, :terms, terms:]).astype(np.float64, copy=False)
