"""The thresholds at which the report turns a warning into a note, since it does not bear on the answer."""

COSTLY_TRIP_SD_LOG = 0.6
"""Under the combined bound, `trips_differ` is a warning only from this scatter of ln(damage) between trips on.

Our choice: the bound carries the scatter itself, and only above this does it cost enough to be worth explaining.
"""

ONE_DIRECTION_COVERED_SHARE = 0.45
"""`confidence_unproven` is only a note where a direction is lacking and this share of both together was measured.

Our choice: it is nine tenths of one direction, and the warning `one_direction` has already named the cause.
"""
