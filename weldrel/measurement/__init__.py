"""Time, distance, the line, and the health of each gauge.

One record, for the stage `count`:

- `channels` finds its gauges and their units, and `clocks` the time of each row.
- `odometer` cuts it into the pieces of `steps`. `motion_channels` reads a speed or a position in a pass of its own.
- `false_speeds` finds the speeds that no vehicle could reach.
- `gauge_monitor` gathers each gauge's statistics, and `counts` says what the cache keeps.

One trip, for the stage `trips`:

- `record_clocks` and `grouping` sort records into a `trip`.
- `motion_files` finds its `motion`, from a speed, posts or `gps`, and `alignment` checks that clock by the stress.
- `layout` gives it its `timeline`, without the distance gained at `stands`.
- `exclusions` finds what to leave out, `gauges` judges each gauge, and `trip_findings` adds up the findings.

One route, for the stages `line` and `segments`:

- `line` lays its trips on tracks, by their `posts`, by a `network` of GPS fixes or by the `run_sheet`.
- `gauge_levels` models every gauge's level over all trips, load cases and routes, and finds the `spells` that are low.

`thresholds` has the numbers that decide findings.
"""
