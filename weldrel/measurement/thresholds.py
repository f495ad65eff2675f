"""The thresholds of the checks on clocks, distance, the line and gauges. Each is our own choice."""

# Clocks

RATE_AGREEMENT = 0.02
"""Two stated sample rates that differ by this share or more raise `rate_in_doubt` or `rate_overruled`."""

TIME_GAP_INTERVALS = 1.75
"""A step between two time stamps of more than this many sample intervals is a gap."""

SLOW_UNITLESS_INTERVAL_S = 0.199
"""Time stamps with no unit that step by this much or more raise `time_unit_assumed`."""

SLOWEST_UNITLESS_INTERVAL_S = {"stress": 1.001, "motion": 10.01}
"""Time stamps with no unit that step by more than this are refused: they are hardly seconds."""

SLOWEST_RATE_HZ = 5.03
"""A gauge that is sampled more slowly raises `rate_too_slow`. A frame's lowest modes lie at 1 to 10 Hz."""

SAME_RUN_KM = 0.03
"""Two records of the same gauges and times are refused as copies if their distances never differ by more than this."""

MAX_TRIP_PAUSE_S = 1800.0
"""After a longer pause between two files, the second begins another trip."""

# The clock of a motion file, checked by the stress

TOLERATED_OFFSET_S = 5
"""A clock offset up to this moves nothing that matters, and is left alone."""

FEWEST_ALIGNED_S = 120
"""A trip with fewer seconds of stress cannot check its clock."""

LEAST_ALIGNED_SHARE = 0.5
"""At an offset, the motion must cover this share of the gauges' time."""

GOOD_FIT = 0.8
"""If speed explains this share of the variance of ln(stress) at the given clocks, no other offset is tried."""

FAIR_FIT = 0.4
"""A share of this confirms the given clocks. They then yield only to an offset that is certain."""

CLEARLY_BETTER = 1.3
"""One offset fits clearly better than another if the other leaves this many times as much variance unexplained."""

ABOUT_AS_GOOD = 1.15
"""A time zone is preferred to the best offset if it leaves at most this many times as much unexplained."""

BEYOND_CHANCE = {"any offset": 4.5, "time zone": 3.5}
"""The standard errors by which a fit must beat chance. There are thousands of offsets, but few time zones."""

LARGE_OFFSET_S = 60
"""If one trip's clock was off by more, the route's trips that could not check theirs raise `clock_in_doubt`."""

# Distance

MAX_SPEED_KMH = 700.0
"""No train is faster. A speed that climbs above this is refused, and a position that moves faster has jumped."""

FASTEST_SERVICE_KMH = 400.0
"""A speed that leaps above this is unknown, unless most of the running is that fast."""

LEAP_KMH = 40.0
"""A larger change between two speeds is a leap. Noise, coarse steps and a GPS receiver's errors stay below it."""

MAX_ACCELERATION_KMH_S = 10.0
"""A leap is out of reach if it exceeds `LEAP_KMH` by this much for each second between two updates of the speed."""

GLITCH_S = 30.0
"""A speed that leaps out of reach and back within this time is unknown. So is a longer peak that holds one value."""

MAX_SILENCE_S = 5.0
"""Speed may be logged far more slowly than stress. Only a longer time with no value is a gap."""

BLIND_S = 60.0
"""A speed that is bridged for longer than this, and for more than `BLIND_KM`, raises `speed_unknown`. In less time a
train can hardly stop and regain its speed.
"""

BLIND_KM = 0.1
"""See `BLIND_S`. Such km are not counted, but their damage is."""

POST_JUMP_KM = 0.25
"""Kilometre posts that move this much further than the vehicle have jumped. Smaller breaks change no place."""

JITTER_SHARE = 0.005
"""A position that turns back often, over more than this share of its distance, raises `distance_jitter`."""

DISTANCE_AGREEMENT = {"posts": (0.97, 1.03), "fixes": (0.88, 1.05)}
"""Distance by speed over distance by position. Outside this range it raises `distance_overstated` or
`distance_understated`. A GPS track cuts corners and wanders, so it may differ more than posts.
"""

LEAST_COMPARED_KM = 0.5
"""Two distances are compared only if one of them is longer than this."""

MISSED_BY_FIXES_KM = 0.15
"""However short a trip is, GPS may miss this much at its ends, where the vehicle stands or turns back."""

SAMPLES_PER_KM = (100.0, 2e7)
"""Samples per km outside this range raise `implausible_density`. It allows for shunting and for 350 km/h."""

CYCLES_PER_KM = (5.0, 5e6)
"""Cycles per km outside this range raise `implausible_density` too."""

# GPS

FIX_GAP_S = 10.0
"""Over a longer time between two fixes, the vehicle may have turned or braked."""

WIDEST_CHORD_KM = 0.3
"""After such a time, the way between two fixes that lie further apart than this is unknown."""

FIX_JUMP_KM = 0.035
"""A fix has jumped if it misses its expected place by this much, plus `FIX_JUMP_SHARE` of the expected step."""

FIX_JUMP_SHARE = 0.3
"""See `FIX_JUMP_KM`."""

CURVE_KM = 0.002
"""The way between fixes follows a curve that leaves its chord by this much, and by more than the fixes' noise."""

TRAVELLING_KMH = 3.6
"""Curves are followed only where the fixes move on at this speed for 60 m. A receiver at a stand wanders less."""

STRAY_S = 60.0
"""Fixes that jump aside and back within this time are dropped, with the note `stray_fixes`."""

# The line

ON_TRACK_KM = 0.08
"""A fix within this distance of a track lies on it: parallel tracks and a poor fix are still the same place."""

WANDER_KM = 0.3
"""Fixes that stay this near to a track, for no longer than `PARTED_TRACKS_KM`, are poor fixes and no new track."""

PARTED_TRACKS_KM = 3.0
"""The up and the down line may part for this long and still be one track."""

DEAD_RECKONING_KM = 15.0
"""With no fixes, a trip is taken to run on in its direction for at most this far."""

LENGTH_SLACK = 1.1
"""Posts that cover more than this times the line's length raise `posts_beyond_line`. A trip that differs by more than
this factor from its run sheet raises `sheet_distance`.
"""

LANDMARK_KM = 0.5
"""A landmark names a place that lies within this distance."""

# Stands, checked by the stress

QUIET_SHARE = 0.12
"""A gauge is quiet where its span is below this share of its span in lively running."""

CREEPING_KMH = 6.0
"""Noise or an offset gives a speed below this. It is a stand if the gauges are below `QUIET_CREEPING_SHARE`."""

QUIET_CREEPING_SHARE = 0.3
"""See `CREEPING_KMH`."""

STANDING_KMH = 3.0
"""Below this speed the vehicle is taken to stand, whatever the gauges show."""

RUNNING_KMH = 15.0
"""Only faster running shows how lively a gauge is."""

SLOW_SHARE = 0.4
"""Below this share of the trip's usual speed, quiet gauges are no surprise."""

STAND_CELLS = 2
"""So many quiet, slow cells of 50 m in a row are a stand. One cell holds any real stop."""

FROZEN_SPEED_CELLS = 4
"""So many quiet cells in a row, at a speed that never changes, are a stand with a frozen speed."""

QUIET_CELLS = {"several gauges": 10, "one gauge": 40}
"""So many cells in a row at speed, in which every gauge is quiet, raise `quiet_while_moving`."""

SILENT_SHARE = 0.035
"""Their spans must also be below this share of the lively ones. Calm slab track may reach a twentieth."""

STEADY_RATIO = 1.7
"""A span is as steady as amplifier noise if its 90th percentile is within this factor of its 10th."""

NOISE_PEAK_RATIO = 3.0
"""A gauge whose largest spans are this many times its usual one is not `gauge_only_noise`, as a brake hanger's are."""

DAMAGE_AT_STAND_SHARE = 0.1
"""If more of a joint's damage arises below `CREEPING_KMH`, that raises `damage_at_stand`."""

EXCLUDED_STAND_KM = 0.25
"""`exclude_stands` leaves out each stand that does more damage than this much running."""

NOTED_STAND_KM = 0.05
"""Less distance than this at a stand is removed without the note `distance_at_stand`."""

# One gauge on one trip

MAX_MISSING_SHARE = 0.01
"""A segment that lacks more of its samples stays out of the lognormal fit, unless most do.

A gauge that is flat over a larger share of a trip raises `dead_channel`, and else `short_flat`.
"""

STUCK_SAMPLES = 4
"""So many equal samples in a row, just after a lively signal, were lost: as zeros, or as the last value."""

STUCK_BY_CHANCE = 10.0
"""They count as lost only where they are this many times as common as the gauge's other repeats would make them."""

DEAD_STEPS = 20
"""So many flat steps in a row are lost, however coarse the gauge is."""

CLIPPING_CHANCE = 0.001
"""Equal samples at an extreme are no `clipping` if the gauge's other repeats give them a higher chance."""

EMPTY_PEAKS_CHANCE = 0.005
"""Missing samples raise `overflow` if their chance of lying so often beside the largest values is below this.

The limit is divided by the number of holes, up to 1,000.
"""

CLIPPING_HITS = 10
"""So many returns to the very same extreme, by steps of different sizes, raise `clipping`."""

CLIPPING_DROP_QUANTA = 4.5
"""A flat extreme that is reached by a step of more than this many of the logger's counts raises `clipping`."""

SPIKE_SPANS = 4.0
"""One sample that leaves both neighbours by this many times a step's usual span raises `spike`."""

DRIFT_SPANS = 0.5
"""A level that moves one way all along a trip, by more than this times a step's usual span, raises `drift`."""

MIN_SAMPLES_PER_CYCLE = 6
"""Fewer samples to the dominant cycle raise `low_sample_rate`."""

PLAUSIBLE_RANGE_MPA = (0.5, 500.0)
"""A record's largest range below this raises `implausibly_low_stress`, and above it `implausible_stress`."""

SHORTEST_TRIP_KM = 0.1
"""A shorter trip, such as a zero check, gets the note `record_empty` and no check of its unit."""

TELLING_KM = 3.0
"""A record this long has met enough of the line for a low stress to mean a wrong unit."""

# Gauges against each other

FEWEST_COMPARED_VISITS = 3
"""With fewer visits, each of about 1 km, a gauge is not compared."""

WEAK_GAIN = {"trips": 0.85, "load cases": 0.8, "routes": 0.65, "new ground": 0.65, "directions": 0.4}
"""A gauge's share of the common stress must fall below this to be raised, with the warning `gauge_weak`.

The limit depends on what the fall lies between. New ground is a trip that no other run repeats, and the limit for
directions holds where the test reverses only once.
"""

SHARE_SD = {"trips": 0.06, "load cases": 0.12, "routes": 0.2}
"""The scatter of ln(a gauge's share) that is assumed until the other gauges show theirs.

That of load cases also holds between the trips of a route with conditions.
"""

FALL_SDS = {"trips": 3.0, "load cases": 2.5, "routes": 2.5}
"""A fall must also be this many standard deviations of that scatter. Trips are many, so chance has more tries."""

STEP_SDS = 5.0
"""A step within a trip must be this many standard errors."""

LOST_LEVEL = {"alone": 0.4, "with peers": 0.25, "beside a steady peer": 0.65}
"""A gauge whose own stress falls below this share is raised too, even if most other gauges fall with it."""

INTERMITTENT_RATIO = {"alone": 6.0, "with peers": 2.5}
"""A gauge works only now and then, as a brake hanger's does, if visits that stand this many times above their
neighbours hold a third of its damage. Those visits are then judged by each trip's highest level.
"""

LOST_GAIN = 0.65
"""Below this gain the warning is `gauge_lost`."""

LOOSE_GAIN = 0.15
"""Below this gain a gauge is taken to show only noise, and its prediction alone counts."""
