"""From channels to stress along the line: units, time, distance, gauges and quality."""
