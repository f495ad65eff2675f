"""The thresholds of the checks on a joint's stress. Each is our own choice."""

# Disturbances

ABRUPT_BEND = 4.0
"""A second difference of this many times the largest ones nearby may be a burst, a spike or a jump of the zero."""

LONGEST_BURST_ROWS = 24
"""What bends sharply for more samples than this is taken for the frame's own motion."""

BURST_STANDS_OUT = 1.5
"""A burst must be this many times as high as the signal's own swing beside it."""

JOLT_SAMPLES_PER_CYCLE = 5.0
"""A burst may be a real shock, and no repair is advised, if the signal beside it has fewer samples to a cycle."""

JOLT_SWING_SHARE = 0.05
"""That holds only where this signal swings by this share of the burst's height. Less is the amplifier's noise."""

BURST_SHARE = 0.005
"""Bursts that carry more than this share of a trip's damage raise `burst`."""

BURST_SPANS = 2.0
"""So does any one that is this many times as high as a step's usual span."""

HUM_PROMINENCE = 12.0
"""A line of the mains must be this many times as high as the spectrum beside it."""

HUM_SHARE = 0.02
"""Hum that carries more than this share of a trip's damage raises `hum`."""

# Missed peaks

TURNING_POINTS_SHARE = 0.99
"""A record in which this share of the samples are peaks or valleys was reduced to those, and misses none."""

WARNED_PEAK_LOSS = 0.07
"""From this share of the damage on, missed peaks raise `peaks_missed` and not only `few_peaks_missed`.

It is the loss of a mode with eight samples to a cycle.
"""

RESTORED_SAMPLES_PER_CYCLE = 2.5
"""With `restore_peaks`, fewer samples to a cycle than this still raise `low_sample_rate`."""

# Segments

CUT_THROUGH_LOAD = 1.005
"""Files that may continue each other are cut as one trip if that shows this many times the load (`cut_through`)."""

# Frequencies

PEAK_PROMINENCE = 4.0
"""A spectral peak has this many times the density of the lowest point within half an octave on each side.

A mode with 20% of critical damping just does.
"""

LISTED_PEAK_SHARE = 0.05
"""A spectral peak is listed if it carries this share of the damage."""
