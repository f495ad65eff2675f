"""Failure probability by convolution: deterministic, at a cost that does not depend on the distance.

One segment's damage goes on a lattice, keeping each cell's mean and next two moments. The lattice is tilted against
wrap-around and transformed, and `k` segments are the `k`-th power. The survival function of the sum is then
integrated against the strength in the transform domain (Parseval), where a smooth density needs few frequencies.

No single lattice resolves a strength that spans decades. So the strength is split into narrow lognormals, and each
gets a lattice of its own scale.
"""

from functools import lru_cache
from math import ceil, factorial, floor, log2, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.reliability.lognormal import Exposure, Lognormal

Spectra = NDArray[np.complex128]

# The smallest probability that is resolved.
RESOLUTION = 1e-10
_SPAN = 4.0  # a lattice reaches this far, in medians of its narrow strength
_TILT = 17.0  # what wraps around is damped by exp(-17)
_REACH = 7.5  # standard deviations of the strength that are covered
_MOMENTS = 4


class Convolution:
    """Computes `P(summed damage > strength)` for any exposure. The transforms of loads are kept between calls."""

    def __init__(self, strength: Lognormal) -> None:
        narrow = min(0.15, strength.sigma / sqrt(2))
        spread = sqrt(strength.sigma**2 - narrow**2)
        spacing = 1.1 * narrow * spread / strength.sigma
        half = ceil(_REACH * spread / spacing)
        offsets = spacing * np.arange(-half, half + 1)
        shares = np.exp(-0.5 * (offsets / spread) ** 2)
        self._shares = shares / shares.sum()
        self._log_spans = strength.mu + offsets + np.log(_SPAN)

        frequencies = ceil(_SPAN * 10.5 / narrow / (2 * pi))
        self._cells = 1 << ceil(log2(20 * frequencies))
        self._laplace = _TILT + 2j * pi * np.arange(frequencies)
        self._tilt = np.exp(-_TILT * np.arange(self._cells) / self._cells)
        self._kernel = self._strength_kernel(narrow)
        self._transform = lru_cache(maxsize=64)(self._segment_transform)

    def probability(self, exposure: Exposure) -> float:
        """Return the failure probability under `exposure`."""
        exponent = np.zeros((len(self._shares), len(self._laplace)), complex)
        # The transform, less one, of the legs' fractions of a segment.
        extra: Spectra | None = None
        for load, segments in exposure:
            less_one, logarithm = self._transform(load)
            whole = floor(segments)
            exponent += float(whole) * logarithm
            if segments > whole:
                part = (segments - whole) * less_one
                extra = part if extra is None else extra + part + extra * part
        total = np.expm1(exponent)
        if extra is not None:
            total += extra + total * extra
        exceedance = -(total * self._kernel).real.sum(axis=1)
        # Rounding noise in the strong windows would otherwise swamp a small probability.
        exceedance[exceedance < RESOLUTION / 10] = 0.0
        return min(1.0, float(np.sum(self._shares * exceedance)))

    def _strength_kernel(self, narrow: float) -> Spectra:
        """Return the weights that integrate a transformed damage against a strength whose sigma is `narrow`."""
        x = np.arange(1, self._cells) / self._cells
        density = np.exp(-0.5 * (np.log(x * _SPAN) / narrow) ** 2) / (x * narrow * sqrt(2 * pi))
        spectrum = np.fft.rfft(np.append(0.0, density) / self._tilt)[: len(self._laplace)].conj() / self._cells
        spectrum[1:] *= 2
        return spectrum / self._laplace

    def _segment_transform(self, load: Lognormal) -> tuple[Spectra, Spectra]:
        """Return the Laplace transform of one segment's damage less one, and its logarithm, on every lattice."""
        nodes = np.arange(self._cells) / self._cells
        mu = (load.mu - self._log_spans)[:, None]
        upper = (np.log(nodes + 0.5 / self._cells) - mu) / load.sigma
        moments = [_cell_moments(upper, mu, load.sigma, order) for order in range(_MOMENTS)]
        # Nearly all the mass sits in the first cell; leaving it out keeps the digits of the rest.
        moments[0][:, 0] = 0.0
        less_one = -ndtr(-upper[:, :1]).astype(complex)
        # From moments about zero to moments about each cell's node, by Pascal's triangle.
        for lowest in range(_MOMENTS - 1):
            for order in range(_MOMENTS - 1, lowest, -1):
                moments[order] -= nodes * moments[order - 1]
        for order, about_node in enumerate(moments):
            about_node *= self._tilt
            spectrum = np.fft.rfft(about_node)[:, : len(self._laplace)]
            less_one = less_one + (-self._laplace) ** order / factorial(order) * spectrum
        # numpy's complex log1p loses small arguments.
        real = less_one.real
        imaginary = less_one.imag
        log_modulus = 0.5 * np.log1p(np.clip(real * (2 + real) + imaginary**2, -1 + 1e-16, 0))
        small = np.abs(1 + less_one) < 0.5
        log_modulus[small] = np.log(np.abs(1 + less_one[small]) + 1e-300)
        return less_one, log_modulus + 1j * np.arctan2(imaginary, 1 + real)


def _cell_moments(upper: Floats, mu: Floats, sigma: float, order: int) -> Floats:
    """Return `E[x^order; x in cell]` for cells with standardised `upper` edges, from the smaller tail."""
    z = upper - order * sigma
    beyond_median = z > 0
    median_cell = np.argmax(beyond_median, axis=1)
    # The distribution function, less one beyond the median. In place: new arrays cost more than the arithmetic.
    mass = ndtr(np.copysign(z, -1.0, out=z), out=z)
    np.negative(mass, out=mass, where=beyond_median)
    mass[:, 1:] -= mass[:, :-1]
    mass[np.arange(len(mass)), median_cell] += beyond_median[:, -1]
    mass *= np.exp(np.minimum(order * mu + (order * sigma) ** 2 / 2, 700))
    return mass
