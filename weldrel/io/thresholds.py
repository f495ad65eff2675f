"""The numbers by which the readers decide that a file is doubtful, and raise a finding or refuse it."""

# Text records

CUT_OFF_SAMPLE_LINES = 20
"""A last line with no line end is cut off if it has fewer decimals than more than this many other lines, which all have
the same number of them. Finding `cut_off`. Our choice."""

SAME_RATE_SHARE = 1e-3
"""Two sampling rates in a file's preamble are one if they differ by no more than this share. Our choice: a rate and its
rounded interval are the same statement."""

RATE_AGREEMENT_SHARE = 0.02
"""Of several rates in a preamble, a time column confirms the one that it matches within this share. If it confirms
none, the file gives no rate. Our choice."""

# Logger formats

GPS_STRAY_FIXES = 10
"""A GPS log is refused if more than this many fixes, plus `GPS_STRAY_SHARE` of all, are out of order. Fewer are dropped
with the finding `fixes_untimed`. It is also the most fixes that are dropped for a wrong date. Our choice."""

GPS_STRAY_SHARE = 0.01
"""The share of a GPS log's fixes that may be out of order, on top of `GPS_STRAY_FIXES`. Finding `fixes_untimed`. Our
choice."""

GPS_WRONG_DATE_GAP_S = 3600
"""A few fixes that lie more than this long before or after all the others have a wrong date, and are dropped. Finding
`fixes_untimed`. Our choice: a receiver that starts cold sends its first fixes with a date of long ago."""

GPS_FIXES_PER_WRONG_DATE = 10
"""At most one fix in this many is dropped for a wrong date. Finding `fixes_untimed`. Our choice."""

LVM_STEP_SHARE = 1e-4
"""A LabVIEW header's time step is too coarse if its rounding exceeds this share of it, and no X column gives a better
one. Finding `time_rounded`. An X column may also differ from the header's step by this share. Our choice."""

LVM_STEP_ROUNDINGS = 2.1
"""A LabVIEW file's X column replaces the header's time step if they differ by more than this many times the step's
rounding error, plus `LVM_STEP_SHARE`. Our choice."""

TAFFMAT_SURPLUS_BYTES = 1 << 16
"""A TAFFmat data file is refused as belonging to another header if it is too long by this much, and also by one part in
`TAFFMAT_BYTES_PER_SURPLUS`. Our choice."""

TAFFMAT_BYTES_PER_SURPLUS = 1000
"""A TAFFmat data file may always be too long by less than one byte in this many. Our choice."""

SHARED_RATE_LENGTH_SHARE = 0.99
"""In a MATLAB or HDF5 file, a rate that several arrays share holds only for those with at least this share of the
longest one's samples. Our choice: the shorter arrays were sampled at another rate."""

# Tables

RUNOUT_LIFE_CYCLES = 1e6
"""If no run-out is marked and the longest life reaches this, it is suspected to be one when several specimens share it,
or when it is a whole multiple of this. Finding `unmarked_runouts`. Our choice."""

SHORT_LIFE_CYCLES = 5000
"""A fatigue table whose median life is below this may be in thousands of cycles. Finding `short_lives`. Our choice."""

STOPPED_LIFE_SHARE = 0.95
"""Several specimens that share a mark and all reach this share of the longest life look stopped, and the table is
refused until it says whether they are run-outs. Our choice."""

SEGMENT_LENGTH_SHARE = 0.01
"""A table of damages or histograms is refused if its own columns make a segment differ from `segment_km` by more than
this share. Our choice."""

LINE_SLACK_KM = 0.0015
"""Successive rows of a line's table may leave a gap or overlap by this much. Findings `line_gaps` and `line_overlaps`.
Our choice: posts are rounded to the metre."""

POSTS_STEADY_SHARE = 0.85
"""A line's column `km` is refused as holding posts, not lengths, if at least this share of its steps go one way. Our
choice: lengths in the order of travel do so by chance less than once in twenty."""

POSTS_FEWEST_RISING_ROWS = 4
"""The fewest rows at which a rising column `km` is taken for posts. Our choice, as for `POSTS_STEADY_SHARE`."""

POSTS_FEWEST_FALLING_ROWS = 8
"""The fewest rows at which a falling column `km` is taken for posts. Our choice: a summary of a line by its radii is
short, and often sorted by falling length."""

MISSPELT_KEY_SIMILARITY = 0.8
"""An unused column of a gauge list is refused as a misspelt key if its name is at least this similar to one, by
difflib's ratio. Our choice."""
