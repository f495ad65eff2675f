"""The numbers by which the companion methods decide that their data is too thin or doubtful."""

# P-S-N curves

PSN_FEWEST_FAILURES_IN_GROUP = 3
"""A stress level, or a band of lives, counts as a group only with this many failures. With fewer than two groups there
is no curve by groups. Findings `psn_no_life_groups` and `psn_no_strength_groups`. Our choice."""

STAIRCASE_FEWEST_TESTS = 8
"""Fewer tests than this are not evaluated as a staircase. Finding `psn_no_probit`. Our choice."""

STAIRCASE_STEP_SHARE = 0.02
"""Tests are a staircase only if their steps in stress differ by no more than this share of the mean step. Finding
`psn_no_probit`. Our choice."""

# Axles

AXLE_FEWEST_CURVES = 4
"""The curve model is refused with fewer measured curves than this. Our choice."""

AXLE_FEWEST_RADII = 3
"""The curve model is refused with fewer different radii than this. Our choice."""

# Fracture toughness

WEIBULL_FEWEST_TESTS = 10
"""Charpy scatter at one temperature is refused with fewer measured energies than this. Our choice."""

WEIBULL_FEWEST_DISTINCT_ENERGIES = 4
"""Charpy scatter at one temperature is refused with fewer different energies than this. Our choice."""

MIXTURE_FEWEST_TESTS = 25
"""A mixture of a brittle and a ductile mode is fitted only to at least this many measured energies. Our choice."""

RIVAL_FIT_LOG_LIKELIHOOD = 1e-3
"""A Weibull fit from another start is a rival of the best one if its log-likelihood is lower by less than this. The
best fit is settled only if it has a rival, and all agree. Finding `charpy_unsettled`. Our choice."""

RIVAL_FIT_AGREEMENT = 1e-4
"""Rival Weibull fits agree if their parameters differ by less than this, with energies as shares of the mean energy.
Finding `charpy_unsettled`. Our choice."""

CHARPY_MISFIT_P_VALUE = 0.05
"""The chosen Weibull model does not fit if its chi-square test gives a p-value below this. Finding `charpy_misfit`. Our
choice."""

SHELF_FEWEST_TESTS = 2
"""A transition curve is refused if fewer tests than this lie on a shelf that is to be fitted. Our choice."""

SHELF_RISE_SHARE = 0.8
"""A test lies on a shelf where the transition curve has gone this share of the way there from its middle. Our choice:
it is then within a tenth of its whole rise."""

FLAT_RISE_SHARE = 0.98
"""A transition curve is flat where it has gone this share of the way from its middle to a shelf. It is refused unless
two tested temperatures lie where it is not flat. Our choice: it is then within a hundredth of its whole rise."""

LEAST_SHELF_RATIO = 1.01
"""A transition curve is refused as not rising unless its upper shelf exceeds the lower by this factor. Our choice."""
