"""`Σ count·range³` by each peer, with the residue as half cycles."""

import fatpack
import numpy as np
import rainflow
import typhoon
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from weldrel.base.arrays import Floats

_CLASSES = 4096


def _with_residue(closed: float, residue: Floats) -> float:
    return closed + 0.5 * float(np.sum(np.abs(np.diff(np.asarray(residue, float))) ** 3))


def by_pylife(signal: Floats) -> float:
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(signal)
    ranges = np.abs(detector.recorder.values_from - detector.recorder.values_to)
    return _with_residue(float(ranges @ (ranges * ranges)), detector.residuals)


def by_typhoon(signal: Floats) -> float:
    cycles, residue = typhoon.rainflow(signal.astype(np.float32), bin_size=float(np.ptp(signal)) / 256)
    return _with_residue(sum(count * abs(start - end) ** 3 for (start, end), count in cycles.items()), residue)


def by_fatpack(signal: Floats) -> float:
    cycles, residue = fatpack.find_rainflow_cycles(fatpack.find_reversals(signal, k=_CLASSES)[0])
    return _with_residue(float(np.sum(np.abs(cycles[:, 1] - cycles[:, 0]) ** 3)), residue)


def by_rainflow(signal: Floats) -> float:
    return float(sum(count * size**3 for size, _, count, _, _ in rainflow.extract_cycles(signal.tolist())))


# Each with how closely it must agree: two of them sort the signal into classes.
PEERS = {
    "pyLife": (by_pylife, 1e-9),
    "typhoon (binned)": (by_typhoon, 0.03),
    "fatpack (binned)": (by_fatpack, 0.03),
    "rainflow": (by_rainflow, 1e-9),
}
