"""Rainflow counting, damage and S-N curves. Stresses are ranges in MPa; logarithms are natural."""
