"""P-S-N curves from fatigue tests."""
