"""The thresholds of the checks on trips, conditions and the coverage of a line."""


# Trips and directions

TRIPS_DIFFER_RATIO = 1.2
"""`trips_differ` is raised where the trips' levels scatter by over this many times the assumed scatter. Our choice."""

TRIPS_DIFFER_LEAST_SD_LOG = 0.25
"""For `trips_differ`, the assumed scatter between trips counts as at least this. Our choice."""

TRIPS_DIFFER_LEAST_FREEDOM = 0.5
"""`trips_differ` needs at least this many degrees of freedom in the trips' scatter. Our choice."""

ONE_DIRECTION_SHARE = 0.1
"""`one_direction` is raised where this share of the line was run in one direction only. Our choice."""

DEPOT_MOVE_LEVEL = 0.5
"""A trip below this level, and shorter than `DEPOT_MOVE_LENGTH_SHARE`, is taken for a depot move.

It then counts for nothing in the scatter between trips, and so in `trips_differ`. Our choice: it says nothing of how
trips in service differ.
"""

DEPOT_MOVE_LENGTH_SHARE = 0.3
"""A depot move is shorter than this share of the longest trip. See `DEPOT_MOVE_LEVEL`. Our choice."""

# Conditions

CONDITION_REACH_SHARE = 0.25
"""The trips must come within this share of a condition's range of both its ends, or `condition_not_covered` is raised.

A harsh trip that lies this far outside the range raises `condition_not_in_service`. Our choice.
"""

VAGUE_VARIANCE_RATIO = 4.0
"""A condition's effect is unknown if its variance is over this many times that of one trip.

That raises `condition_not_covered`, or `rise_untested` where the condition goes together with the date. Our choice.
"""

# A rise over the years

RISE_SIGNIFICANCE = 0.0075
"""The level of the test for a steady rise, and of that for a step, for `damage_rising`.

Our choice: the two tests mostly err together, so about 1% of false alarms result in all.
"""

AGEING_DAYS = 365
"""`rise_untested` is raised only for trips that span at least this long.

Our choice: over less, track and vehicle are not expected to age.
"""

LATER_TRIPS_DAYS = 180
"""For `measured_before_rise`, another gauge's trips must go on at least this long after this one's last. Our choice."""

RISEN_FACTOR = 1.2
"""`measured_before_rise` voids a pass if another gauge's level has risen by this factor since then. Our choice."""

# Stretches that only other gauges measured

RAN_FURTHER_RATIO = 1.005
"""Another gauge counts for `stretch_missed` if it covers over this many times as much of the line. Our choice."""

STRETCH_MISSED_FACTOR = 1.02
"""From this factor on, a missed stretch raises the mean damage and the note `stretch_missed`. Our choice."""

HARSH_STRETCH_MISSED_FACTOR = 1.1
"""From this factor on, a missed stretch raises the warning `harsh_stretch_missed` instead. Our choice."""


# Corrections

LEAST_CORRECTION = 1.005
"""A smaller factor on the damage is neither listed in `corrections` nor applied. Our choice."""

SLOW_SPEED_SHARE = 0.8
"""A visit is slow below this share of the speed of the fastest visit to the same place. Our choice."""

SLOW_RUN_SHARE = 0.7
"""The other direction counts too, for a trip whose visits are below this share of it on average. Our choice."""

SLOW_TRIPS_FACTOR = 1.1
"""Slow visits are left out, with the warning `slow_trips`, if that raises the mean this many times. Our choice."""

CONDITION_EXPLAINS_SHARE = 0.64
"""Slow trips stay in if a stated condition explains this share of the variance of their slowness. Our choice."""

LOST_GAUGE_FACTOR = 15.0
"""A visit whose damage is raised this many times does not count as covered. At slope 3 that is a gain of 0.4."""
