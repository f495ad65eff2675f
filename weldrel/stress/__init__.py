"""From gauges to the stress at joints, to rainflow cycles, and to damage per segment.

The mathematics: `rainflow` counts, `residue` joins counts, `damage` sums spectra, and `cycles` lists single cycles.

One record, for the stage `count`:

- `counting` reads it, and gives each weighted sum of gauges to a `signal_counter`.
- `repairs` and `interpolation` change a signal where the config asks.
- `event_finder` notes the `events`: the largest swings, and `disturbances` of the wiring.

One trip, for the stage `trips`: `joining` makes it, `trip_stress` joins each signal, `trip_checks` judges that, and
`stored_trips` says what the cache keeps.

One route, for the stage `segments`: `recorded` or `tabulated` makes each `joint_load`, by cutting `segments` and
`visits` and adding a rosette's `components`. `gauge_model` says what a weak or absent gauge has missed.

The evidence, for the stage `signal`: `route_events` lists events with their waveforms. `stretches` are drawn into a
`sample`, whose `stretch_analysis` gives the missed peaks and the `frequencies`.

`thresholds` has the numbers that decide findings.
"""
