"""A regression of the oil's temperature on the load and the air of the last hours."""

import numpy as np

from monitor.core.arrays import Floats
from monitor.core.learning.features import Features
from monitor.core.learning.fitting import ridge, variances

TERMS = 12
_PRIOR_K2 = 30.0


def fit(sums: Floats, prior_samples: float) -> Floats:
    """Least squares, but a kelvin of ambient adds between nothing and one kelvin to the oil.

    The seasons take the ambient far from what the first weeks showed, so its share must be sound.
    Where it hardly varied, it counts in full.
    """
    of_load = ridge(sums, prior_samples * variances(sums)[:, : TERMS - 1])
    # The ambient's variance, and its covariance with the oil, that load does not explain.
    left = sums[:, -2:, -2:] - sums[:, -2:, :-2] @ of_load
    share = ((left[:, :1, 1:] + _PRIOR_K2) / (left[:, :1, :1] + _PRIOR_K2)).clip(0, 1)
    return np.concatenate([of_load[..., 1:] - share * of_load[..., :1], share], axis=1)


def terms_and_oil(features: Features) -> Floats:
    """(tick, gearbox, column): the terms, of which the air is the last, and then the oil."""
    rows = [
        np.ones_like(features.oil_c),
        features.mean("power", 10),
        *(
            features.mean(name, minutes)
            for name in ("power", "root_power", "speed")
            for minutes in (20, 60, 240)
        ),
        features.mean("ambient", 60),
        features.mean("oil", 10),
    ]
    return np.array(rows).transpose(1, 2, 0)
