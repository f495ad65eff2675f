"""What the service is, and the frames that run it: operating conditions, the fleet and inspections.

The load in service, for the stage `loads`:

- `overlay`, `places` and `conditions` are pure mathematics: trips laid over one another, and the fit of their levels.
- `corrections` finds the factors for doubts that can be bounded.
- `trips` applies the config's conditions and allowances, and `load` makes the rows.

The frames, for the stages `cracks`, `fleet` and `inspections`:

- `inspection` is pure mathematics: crack growth, detection, and schedules in terms of damage.
- `frames` reads each frame's state, and `fleet` assesses it without credit for inspections.
- `hazards` puts a joint's bounds in the terms of `inspection`, and `schedule` plans the inspections.

`thresholds` has the numbers that decide findings.
"""
