"""From gauges to the stress at joints, to rainflow cycles, and to damage per segment."""
