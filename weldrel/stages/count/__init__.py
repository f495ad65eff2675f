"""One record → sums of `count·range^slope` per step, for all its joints in one pass."""
