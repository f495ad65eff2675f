"""The thresholds of the checks on strengths, loads and verdicts."""


# Strengths

ADVISED_SPECIMENS = 10
"""Fewer failed specimens than this raise `few_specimens`. The paper advises 10 to 20."""

USUAL_SLOPES = (2.0, 4.5)
"""A fitted S-N slope outside this range raises `slope_far_from_3`. Our choice."""

USUAL_STRENGTH_SD_LOG = (0.2, 1.0)
"""A scatter of ln(life) outside this range raises `scatter_unusual`.

Nine in ten published series of welds lie within it: see docs/validation.md.
"""

SLOPE_SIGNIFICANCE = 0.05
"""The level of the two-sided test of a fixed slope against the specimens, for `slope_contradicted`. Our choice."""

FLATTEST_SLOPE = 5.0
"""A fitted slope above this is checked on a line that has this slope below the lowest tested range.

Where a route has no spectrum for that check, a pass becomes inconclusive (reason `slope_unchecked`). Codes allow no
flatter line for welds, even below the knee.
"""

# Loads

ADVISED_SEGMENTS = 20
"""Fewer used segments than this raise `few_segments`, and `segment_km: auto` picks no length that leaves fewer.

Our choice.
"""

LOGNORMAL_SIGNIFICANCE = 0.05
"""A Shapiro-Wilk p-value below this raises `not_lognormal`, and `segment_km: auto` tries longer ones. Our choice."""

AUTOCORRELATION_SCORE = 1.645
"""A lag-1 correlation above this over √n raises `autocorrelation` and widens the guard. It is a one-sided 5% test."""

CONCENTRATED_SEGMENT_SHARE = 0.1
"""`damage_concentrated` is raised where at most this share of the segments does half of the damage. Our choice."""

LEFT_OUT_EXCESS_SHARE = 0.005
"""`left_out_worse` is raised where unused segments exceed the used ones' rate by this share of all damage.

Our choice.
"""

BELOW_TESTS_RATIO = 0.5
"""`stress_below_tests` is raised where half the damage comes from ranges under this times the lowest tested one.

Our choice.
"""

ABOVE_TESTS_RATIO = 1.5
"""`stress_above_tests` is raised where the largest range is over this times the highest tested one. Our choice."""

# Verdicts

CLOSED_FORM_MAX_LOAD_SIGMA = 1.5
"""The closed form holds only if no load's σ is above this. From the paper.

Outside its range `method: auto` takes Monte Carlo, and the methods `psf` and `form` raise `outside_closed_form`.
"""

CLOSED_FORM_MIN_SEGMENTS = 1e5
"""The closed form holds from this many segments of service on, for `outside_closed_form`. From the paper."""

CLOSED_FORM_MAX_DAMAGE_COV = 0.03
"""The closed form holds only up to this coefficient of variation of the summed damage, for `outside_closed_form`.

Our choice: one route within the paper's two limits stays under 0.01, but a short leg on a far harsher route need not.
"""

METHODS_RELATIVE_TOLERANCE = 0.02
"""A probability may differ from the convolution's by this share before `methods_disagree` is raised.

A pass is inconclusive (reason `disagreement`) if the convolution exceeds the target by more than this share. Our
choice: the other methods approximate the summed damage.
"""

METHODS_STANDARD_ERRORS = 4
"""A Monte Carlo estimate may also differ from the convolution by this many standard errors, for `methods_disagree`.

Our choice.
"""

TOO_CLOSE_STANDARD_ERRORS = 3
"""The convolution gives the verdict where Monte Carlo lies within this many standard errors of the target.

Our choice.
"""

COMBINED_LONGER_RATIO = 1.5
"""`combined_longer` is raised where the combined bound allows this many times the paper's distance. Our choice."""


CRACK_SIGNIFICANCE = 0.05
"""The level of the one-sided Poisson tests for `more_cracks` and `fewer_cracks`.

`more_cracks` makes the joint's passes inconclusive. Our choice.
"""

CALIBRATED_FEWEST_PLACES = 65
"""On a line measured in part, fewer places than this raise `confidence_unproven`.

With fewer, the calibration study (docs/validation.md) fell short of its confidence on lines with severe places.
"""

CALIBRATED_MOST_SPECIMENS = 25
"""On a line measured in part, more specimens than this, or a code's class, raise `confidence_unproven`.

With more, the calibration study (docs/validation.md) fell short of its confidence on lines with severe places.
"""

CALIBRATED_ENOUGH_PLACES = 200
"""With this many places, `confidence_unproven` is never raised. From the calibration study (docs/validation.md)."""

CALIBRATED_COVERED_SHARE = 0.9
"""With this share of the line measured, `confidence_unproven` is never raised. From the calibration study."""
