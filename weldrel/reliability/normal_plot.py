"""The normal probability plot."""

import numpy as np
from scipy.special import ndtri

from weldrel.base.arrays import Floats


def normal_scores(n: int) -> Floats:
    """Blom's plotting positions, as standard normal quantiles."""
    return ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
