"""Time, distance, the line, and the health of each gauge."""
