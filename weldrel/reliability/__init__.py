"""From the statistics of load and strength to a joint's failure probability, life and verdict.

Pure mathematics, which knows neither the config nor the tables:

- `lognormal`, `bounds`, `guard`, `lognormality`: samples of damage and their confidence bounds.
- `censored`, `sn`: the S-N line.
- `psf`, `monte_carlo`, `plain_sampling`, `convolution`: four ways to the failure probability.
- `life`: the distance at which that probability reaches the target.
- `uncertainty`, `combined`: the combined bound.

From the config and earlier tables to the rows of later ones, in the order of a run:

- `strength`, `load_bounds`: the bounds of each strength and each load.
- `factors`, `evidence`: the models of each joint's life.
- `verdict`: the answer. `breakdown` shows how it came about, and `what_if` what would change it.

`thresholds` has the numbers that decide findings and verdicts.
"""
