"""How much a reading could still tell, place by place.

Below a transmitter's floor every level reads alike, so what counts is the variance of
max(f, floor). With f ~ N(m, s²) and z = (m - floor) / s, that is

    s² [(z² + 1) Φ(z) + z φ(z) - (z Φ(z) + φ(z))²]

It is s² far above the floor, and falls to 0 where the transmitter is sure to be silent.
"""

import math

import numpy as np
from scipy.special import ndtr

from kdgp_core.arrays import Floats
from kdgp_core.estimator.site_map import SiteMap

_SURE = 6.0  # standard deviations


def ignorance(maps: SiteMap) -> Floats:
    """Return that variance, summed over the transmitters and shaped (y, x).

    Where radios have been and could not listen for a transmitter, another visit would not either.
    """
    variances = maps.variances if maps.absent is None else np.where(maps.absent, 0, maps.variances)
    total = np.zeros(maps.means.shape[1:])
    for mean, variance, model in zip(maps.means, variances, maps.models, strict=True):
        spread = np.maximum(variance, 1e-300)
        z = np.clip((mean - model.floor) / np.sqrt(spread), -_SURE, _SURE)
        above, density = ndtr(z), np.exp(-(z**2) / 2) / math.sqrt(math.tau)
        total += spread * ((z**2 + 1) * above + z * density - (z * above + density) ** 2)
    return total
