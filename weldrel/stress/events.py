"""What is noted of an event in a signal: a large swing, a disturbance, a hole or a flat line."""

from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.stress.residue import power_sum

# The kinds of event. A JOLT ends as abruptly as a BURST, but in a signal that is sampled too slowly to show ringing.
LARGEST, BURST, SPIKE, JUMP, HUM, HOLE, FLAT, JOLT = range(8)
# The columns. ROW counts the rows that were read. The pieces are those of the event and of the ends of its waveform.
# SIZE is a range, or a jump with its sign. FREQUENCY is that of hum. GAIN is the power that the event adds.
KIND, ROW, PIECE, FIRST_PIECE, LAST_PIECE, TIME, SIZE, FREQUENCY, GAIN, COLUMNS = range(10)
KEPT_LARGEST = 3
_SECONDS_SHOWN = 2.0
_FEWEST_SHOWN = 256
_MOST_SHOWN = 2048


def rows_shown(rate_hz: float | None) -> tuple[int, int]:
    """Return how many rows of an event's waveform lie before the event, and how many it has in all."""
    rows = min(max(round(_SECONDS_SHOWN * (rate_hz or 0)), _FEWEST_SHOWN), _MOST_SHOWN)
    return rows * 2 // 5, rows


@dataclass
class BurstResidues:
    """The residues of a signal's stretches with bursts, each as recorded (row 0) and as repaired (row 1).

    A high burst and a low one make one large cycle, however far apart they lie. `apart` is the power that the bursts
    add to those residues while each stretch is counted alone.
    """

    pairs: list[Floats] = field(default_factory=list)
    apart: float = 0.0

    def add(self, recorded: Floats, repaired: Floats, slope: float) -> None:
        self.apart += power_sum(recorded, slope) - power_sum(repaired, slope)
        length = max(len(recorded), len(repaired))
        self.pairs.append(np.array([np.pad(each, (0, length - len(each)), "edge") for each in (recorded, repaired)]))

    def joined(self) -> Floats:
        return np.concatenate([np.empty((2, 0)), *self.pairs], axis=1)

    def gain_between(self, slope: float) -> float:
        """Return the power of the cycles that run from one stretch's bursts to another's."""
        recorded, repaired = self.joined()
        return power_sum(recorded, slope) - power_sum(repaired, slope) - self.apart
