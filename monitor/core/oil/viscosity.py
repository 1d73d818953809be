"""An oil's kinematic viscosity at any temperature, by ASTM D341."""

import numpy as np

from monitor.core.arrays import Floats

ZERO_C_IN_K = 273.15


class Viscosity:
    """log log(ν + 0.7) is a straight line in log T, here through 40 and 100 °C.

    >>> Viscosity(np.array([220.0]), np.array([19.0])).at(np.array([40.0, 70.0, 100.0])).round(1)
    array([220. ,  51.7,  19. ])
    """

    def __init__(self, at_40c_cst: Floats, at_100c_cst: Floats) -> None:
        self._at_40c, at_100c = (np.log(np.log(cst + 0.7)) for cst in (at_40c_cst, at_100c_cst))
        self._slope = (at_100c - self._at_40c) / _log_kelvin_from_40c(np.array(100.0))

    def at(self, temp_c: Floats) -> Floats:
        cst: Floats = np.exp(np.exp(self._at_40c + self._slope * _log_kelvin_from_40c(temp_c)))
        return cst - 0.7


def _log_kelvin_from_40c(temp_c: Floats) -> Floats:
    return np.log((temp_c + ZERO_C_IN_K) / (40.0 + ZERO_C_IN_K))
