"""The audit trail: every version of every input, config and result, and a hash-chained log of runs."""
