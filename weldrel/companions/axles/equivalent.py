"""Equivalent stress: the constant amplitude that does a spectrum's damage in as many cycles (eq. 9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, pi, sqrt

import numpy as np
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError

# Where the trailing axle is not measured, its standard deviation is taken as this share of the static stress.
TRAILING_SD_SHARE = 0.1


@dataclass(frozen=True)
class Amplitudes:
    """A stretch's bending amplitudes: their mean, their standard deviation and their equivalent stress."""

    mean: float
    sd: float
    equivalent: float

    def scaled(self, factor: float) -> "Amplitudes":
        return Amplitudes(self.mean * factor, self.sd * factor, self.equivalent * factor)


def of_histogram(amplitude: Floats, cycles: Floats, slope: float) -> Amplitudes:
    """Summarise a histogram of amplitudes."""
    if not np.any(cycles * amplitude > 0):
        raise InputError("it holds no cycles.")
    mean = float(np.average(amplitude, weights=cycles))
    sd = sqrt(np.average((amplitude - mean) ** 2, weights=cycles))
    return Amplitudes(mean, sd, float(np.average(amplitude**slope, weights=cycles)) ** (1 / slope))


def of_count(amplitude: Floats, cycles: Floats, revolutions: float, slope: float) -> Amplitudes:
    """Summarise rainflow classes, which are in rising order, as one cycle for each revolution.

    An axle bends once a revolution. The many smaller cycles are noise, and would dilute the average if they were
    counted among the `n`. Their damage is kept.
    """
    larger = np.cumsum(cycles[::-1])[::-1] - cycles
    main = of_histogram(amplitude, np.clip(revolutions - larger, 0, cycles), slope)
    return Amplitudes(main.mean, main.sd, float(np.sum(cycles * amplitude**slope) / revolutions) ** (1 / slope))


def of_normal(mean: float, sd: float, slope: int) -> Amplitudes:
    """Summarise normally distributed amplitudes, by the recursion for the moments of a normal's positive part."""
    if sd == 0:
        return Amplitudes(mean, sd, mean)
    lower = float(ndtr(mean / sd))
    moment = mean * lower + sd * exp(-((mean / sd) ** 2) / 2) / sqrt(2 * pi)
    for order in range(2, slope + 1):
        lower, moment = moment, mean * moment + (order - 1) * sd**2 * lower
    return Amplitudes(mean, sd, moment ** (1 / slope))


def combined(equivalents: Sequence[float], km: Sequence[float], slope: float) -> float:
    """Combine the equivalent stresses of several stretches, weighted by their km."""
    return float(np.average(np.array(equivalents) ** slope, weights=km)) ** (1 / slope)
