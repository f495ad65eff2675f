"""What bursts add to a signal's damage. A high one and a low one make one large cycle, however far apart they lie."""

from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.stress.residue import power_sum


@dataclass
class BurstResidues:
    """Of the stretches with bursts, in their order: the residues as recorded (row 0) and as mended (row 1).

    `apart` is what the bursts add to those residues while each is counted alone.
    """

    pairs: list[Floats] = field(default_factory=list)
    apart: float = 0.0

    def add(self, recorded: Floats, mended: Floats, slope: float) -> None:
        self.apart += power_sum(recorded, slope) - power_sum(mended, slope)
        length = max(len(recorded), len(mended))
        self.pairs.append(np.array([np.pad(each, (0, length - len(each)), "edge") for each in (recorded, mended)]))

    def joined(self) -> Floats:
        return np.concatenate([np.empty((2, 0)), *self.pairs], axis=1)

    def gain_between(self, slope: float) -> float:
        """The `Σ count·range^slope` of the cycles that run from one stretch's bursts to another's."""
        recorded, mended = self.joined()
        return power_sum(recorded, slope) - power_sum(mended, slope) - self.apart
